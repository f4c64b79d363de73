package http1

import (
	"bufio"
	"io"
	"net/http"
	"strconv"

	"golang.org/x/net/http/httpguts"
)

// frame decides where the body of resp ends. As net/http does, it moves the fields
// that say so out of the header, and leaves a Content-Length only if that is the body's.
func (r *Reader) frame(resp *http.Response) error {
	resp.Close = takeConnectionClose(resp)
	chunked := r.takeTransferEncoding(resp)
	length := int64(-1)
	if chunked {
		resp.TransferEncoding = []string{"chunked"}
		if resp.Header["Content-Length"] != nil {
			r.inDoubt = true
			delete(resp.Header, "Content-Length")
		}
	} else {
		var err error
		if length, err = r.contentLength(resp.Header); err != nil {
			return err
		}
	}

	switch status := resp.StatusCode; {
	case resp.Request.Method == http.MethodHead:
		resp.Body, resp.ContentLength = http.NoBody, length
	case status == http.StatusNotModified, length == 0:
		resp.Body = http.NoBody
	case status/100 == 1, status == http.StatusNoContent, status == http.StatusResetContent:
		resp.Body = http.NoBody
		if chunked || length > 0 || status == http.StatusResetContent {
			r.inDoubt = true // the server may send a body all the same
		}
	case chunked:
		resp.Trailer = takeTrailerNames(resp.Header)
		resp.Body, resp.ContentLength = &chunkedBody{reader: r, resp: resp}, -1
	case length > 0:
		resp.Body, resp.ContentLength = &sizedBody{in: r.In, left: length}, length
	default:
		resp.Body = io.NopCloser(r.In)
		resp.ContentLength = -1
		resp.Close = true
	}
	return nil
}

// takeConnectionClose reports whether the server ends the connection after resp.
func takeConnectionClose(resp *http.Response) bool {
	options := resp.Header["Connection"]
	closes := httpguts.HeaderValuesContainsToken(options, "close")
	if !resp.ProtoAtLeast(1, 1) {
		return closes || !httpguts.HeaderValuesContainsToken(options, "keep-alive")
	}
	if closes {
		delete(resp.Header, "Connection")
	}
	return closes
}

// takeTransferEncoding reports whether the body is in chunks. Browsers undo no other transfer coding.
func (r *Reader) takeTransferEncoding(resp *http.Response) (chunked bool) {
	values := resp.Header["Transfer-Encoding"]
	if values == nil {
		return false
	}
	delete(resp.Header, "Transfer-Encoding")
	chunked = resp.ProtoAtLeast(1, 1) && httpguts.HeaderValuesContainsToken(values, "chunked")
	if !chunked || len(listOf(values)) > 1 {
		r.inDoubt = true
	}
	return chunked
}

// contentLength returns -1 if the header gives none that is a number.
func (r *Reader) contentLength(header http.Header) (int64, error) {
	lengths := listOf(header["Content-Length"])
	if len(lengths) == 0 {
		return -1, nil
	}
	if !allEqual(lengths) {
		return 0, SyntaxError("its Content-Length headers disagree")
	}
	length, err := strconv.ParseUint(lengths[0], 10, 63)
	if err != nil {
		r.inDoubt = true
		delete(header, "Content-Length")
		return -1, nil
	}
	if len(lengths) > 1 {
		r.inDoubt = true
		header["Content-Length"] = lengths[:1:1]
	}
	return int64(length), nil
}

// takeTrailerNames returns the fields that the header announces, without values, or nil if there are none.
func takeTrailerNames(header http.Header) (trailer http.Header) {
	for _, name := range listOf(header["Trailer"]) {
		if !httpguts.ValidHeaderFieldName(name) || framesBody(name) {
			continue
		}
		if trailer == nil {
			trailer = http.Header{}
		}
		trailer[http.CanonicalHeaderKey(name)] = nil
	}
	delete(header, "Trailer")
	return trailer
}

func framesBody(name string) bool {
	switch http.CanonicalHeaderKey(name) {
	case "Content-Length", "Transfer-Encoding", "Trailer":
		return true
	}
	return false
}

// A sizedBody is one whose length the header has given. It returns io.EOF along with its last bytes.
type sizedBody struct {
	in   *bufio.Reader
	left int64
}

func (b *sizedBody) Read(p []byte) (int, error) {
	if b.left == 0 {
		return 0, io.EOF
	}
	if int64(len(p)) >= b.left {
		p = p[:b.left]
		// A read this large goes past the buffer. The last byte must come through it, so that any surplus shows there.
		if len(p) >= b.in.Size() {
			p = p[:len(p)-1]
		}
	}
	n, err := b.in.Read(p)
	b.left -= int64(n)
	if b.left == 0 {
		return n, io.EOF
	}
	return n, unexpected(err)
}

func (*sizedBody) Close() error { return nil }
