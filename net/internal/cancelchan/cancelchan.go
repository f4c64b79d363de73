// Package cancelchan folds the deprecated Cancel channel of a request into its context.
//
// An [http.Client] with a Timeout still closes that channel. Work that is to outlive a request, such as a download that
// others share, can shed the request's context. It would still be cut off by the channel.
package cancelchan

import (
	"context"
	"io"
	"net/http"
)

// RoundTrip calls send with a request that has no Cancel channel, and whose context ends if that of req is closed.
//
//nolint:staticcheck // the deprecated field is this package's subject
func RoundTrip(req *http.Request, send func(*http.Request) (*http.Response, error)) (*http.Response, error) {
	canceled := req.Cancel
	if canceled == nil {
		return send(req)
	}
	ctx, cancel := context.WithCancel(req.Context())
	go func() {
		select {
		case <-canceled:
			cancel()
		case <-ctx.Done():
		}
	}()
	req = req.WithContext(ctx)
	req.Cancel = nil

	resp, err := send(req)
	if err != nil {
		cancel()
		return nil, err
	}
	if _, switched := resp.Body.(io.Writer); switched || resp.Body == http.NoBody {
		cancel()
	} else {
		resp.Body = body{resp.Body, cancel}
	}
	return resp, nil
}

// A body ends the watch on the channel when it is closed.
type body struct {
	io.ReadCloser
	cancel context.CancelFunc
}

func (b body) Close() error {
	defer b.cancel()
	return b.ReadCloser.Close()
}
