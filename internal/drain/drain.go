// Package drain gets rid of responses that nobody wants.
package drain

import (
	"io"
	"net/http"
	"time"
)

// Past these a new connection costs less than the old one.
const (
	maxBytes = 16 << 10
	maxWait  = 100 * time.Millisecond
)

// Response closes the body. If it is short and on its way it is read first, so that its connection can be used again.
func Response(resp *http.Response) {
	if resp.ContentLength <= maxBytes {
		defer time.AfterFunc(maxWait, func() { resp.Body.Close() }).Stop()
		_, _ = io.CopyN(io.Discard, resp.Body, maxBytes+1)
	}
	resp.Body.Close()
}
