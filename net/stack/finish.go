package stack

import (
	"context"
	"io"
	"net/http"
	"net/http/httptrace"
	"reflect"

	"github.com/forerun-project/forerun/net/netlog"
)

// This file has the ways in which a trip ends, and gives its connection back.

// discard ends a trip whose request is to be sent again.
func (t *trip) discard(resp *http.Response) {
	if resp != nil {
		resp.Body.Close()
	}
	t.release()
}

// release is called once for each trip.
func (t *trip) release() {
	t.stall.stop()
	if s := t.conn.quic; s != nil {
		s.alarms.giveBack(t.stall.alarm)
	}
	t.unhook()
	t.ticket.Release()
	t.endCtx(nil)
}

// finish hands the outcome to the caller. The connection goes back to the pool when both bodies have ended.
func (t *trip) finish(resp *http.Response, err error) (*http.Response, error) {
	if t.upload != nil {
		t.upload.finalize()
	}
	switch {
	case err != nil:
		t.release()
		return nil, err
	case resp.StatusCode == http.StatusSwitchingProtocols:
		_, handedOver := resp.Body.(io.Writer)
		t.conn.hijacked.Store(handedOver)
		t.end(0, nil)
	case !isEmpty(t.req, resp):
		resp.Body = t.startDownload(resp.Body, false)
	case resp.StatusCode < http.StatusMultipleChoices && t.conn.session != nil && !endedWithHeader(resp.Body):
		resp.Body = t.startDownload(resp.Body, true)
	case resp.StatusCode < http.StatusMultipleChoices && t.uploadGoesOn():
		resp.Body = io.NopCloser(http.NoBody) // the layers above take NoBody itself for the end of the exchange
		t.complete(0)
	default:
		resp.Body.Close()
		resp.Body = http.NoBody
		t.complete(0)
	}
	return resp, nil
}

func isEmpty(req *http.Request, resp *http.Response) bool {
	return resp.ContentLength == 0 && resp.Trailer == nil || req.Method == http.MethodHead ||
		resp.StatusCode == http.StatusNoContent || resp.StatusCode == http.StatusNotModified
}

// endedWithHeader reports whether the server has ended an HTTP/2 stream with its response's header.
// net/http then gives a body of a private type that holds nothing. A test holds that.
func endedWithHeader(body io.ReadCloser) bool { return reflect.TypeOf(body).Size() == 0 }

func (t *trip) startDownload(source io.ReadCloser, empty bool) *download {
	d := &download{trip: t, source: source, empty: empty}
	t.download.Store(d)
	if cause := context.Cause(t.ctx); cause != nil { // the hook has come too early to see it
		d.abort(cause)
	}
	return d
}

// uploadGoesOn reports whether a stream is still open for its request's body.
// A server may answer first and read afterwards, and resets the stream if it wants no more.
func (t *trip) uploadGoesOn() bool {
	return t.conn.Multiplexed() && t.upload != nil && !t.upload.ended()
}

// complete is end for a response that has come whole. It lets an upload run to its own end.
func (t *trip) complete(bodyBytes int64) {
	t.ended.Do(func() {
		t.logEnd(bodyBytes, nil)
		if t.uploadGoesOn() {
			go t.releaseAfterUpload()
			return
		}
		kept := !t.conn.Multiplexed() && t.conn.Capacity() > 0
		t.release()
		if trace := httptrace.ContextClientTrace(t.req.Context()); kept && trace != nil && trace.PutIdleConn != nil {
			trace.PutIdleConn(nil)
		}
	})
}

func (t *trip) releaseAfterUpload() {
	t.stall.setWaiting(true)
	select {
	case <-t.upload.done:
	case <-t.ctx.Done():
	}
	t.release()
}

// end gives the connection back. Only the first call to it or to complete counts.
func (t *trip) end(bodyBytes int64, err error) {
	t.ended.Do(func() {
		t.logEnd(bodyBytes, err)
		t.release()
	})
}

func (t *trip) logEnd(bodyBytes int64, err error) {
	if t.stack.log != nil {
		t.stack.log.Add(t.source, netlog.RequestEnded{BodyBytes: bodyBytes, Err: err})
	}
}
