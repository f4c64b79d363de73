package stack

import (
	"context"
	"net/http"
	"net/http/httptrace"
	"net/textproto"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"
)

// sendWithoutBody is what the client's RoundTrip does, for the many requests that have no body.
// It does not wait for the handshake, and it needs no goroutine to watch the context, since a trip cancels its own stream.
func (t *trip) sendWithoutBody(client *http3.ClientConn, out *http.Request) (*http.Response, error) {
	stream, err := client.OpenRequestStream(out.Context())
	if err != nil {
		return nil, err
	}
	t.quicStream.Store(stream)
	if cause := context.Cause(t.ctx); cause != nil { // which has come too early to see the stream
		t.cancel(cause)
	}
	out.Body = nil
	err = stream.SendRequestHeader(out)
	trace := httptrace.ContextClientTrace(out.Context())
	if trace.WroteRequest != nil {
		trace.WroteRequest(httptrace.WroteRequestInfo{Err: err})
	}
	var resp *http.Response
	if err == nil {
		stream.Close() // a failure shows in the reading
		resp, err = readFinalResponse(stream, trace)
	}
	if err != nil {
		cancelStream(stream)
		return nil, err
	}
	resp.Request = out
	return resp, nil
}

func readFinalResponse(stream *http3.RequestStream, trace *httptrace.ClientTrace) (*http.Response, error) {
	for {
		resp, err := stream.ReadResponse()
		if err != nil || resp.StatusCode >= http.StatusOK {
			return resp, err
		}
		if err := trace.Got1xxResponse(resp.StatusCode, textproto.MIMEHeader(resp.Header)); err != nil {
			return nil, err
		}
	}
}

func cancelStream(stream *http3.RequestStream) {
	const canceled = quic.StreamErrorCode(http3.ErrCodeRequestCanceled)
	stream.CancelWrite(canceled)
	stream.CancelRead(canceled)
}
