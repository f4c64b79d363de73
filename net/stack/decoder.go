package stack

import (
	"bufio"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
)

const (
	// maxCodings bounds the layers of compression, each of which multiplies the size.
	maxCodings = 4

	zstdWindow = 8 << 20 // the most that RFC 9659 allows
)

var (
	// Middleboxes mangle the newer codings, so browsers ask for those only where none can interfere.
	plainEncodings  = []string{"gzip, deflate"}
	secureEncodings = []string{"gzip, deflate, br, zstd"}
)

// decoder is the layer that asks for compressed bodies and undoes the compression.
type decoder struct {
	next  http.RoundTripper
	clock *vclock.Clock
	log   *netlog.Log // for the bodies before they are decoded, or nil
}

func (d decoder) RoundTrip(req *http.Request) (*http.Response, error) {
	switch own := req.Header["Accept-Encoding"] != nil; {
	case own && !optionsOf(req.Context()).decode, req.Header["Range"] != nil:
		return d.next.RoundTrip(req)
	case own:
	case req.URL.Scheme == "https" || origin.Of(req.URL).Trustworthy():
		req.Header["Accept-Encoding"] = secureEncodings
	default:
		req.Header["Accept-Encoding"] = plainEncodings
	}
	resp, err := d.next.RoundTrip(req)
	if err != nil || resp.Header["Content-Encoding"] == nil || resp.Body == http.NoBody || resp.StatusCode == http.StatusSwitchingProtocols {
		return resp, err
	}
	var codings []opener
	for name := range strings.SplitSeq(strings.ToLower(strings.Join(resp.Header["Content-Encoding"], ",")), ",") {
		open := openerFor(strings.TrimSpace(name))
		if open == nil || len(codings) == maxCodings {
			return resp, nil // as browsers do, pass on what cannot be undone
		}
		codings = append(codings, open)
	}
	if d.log != nil {
		resp.Body = loggedBody{ReadCloser: resp.Body, log: d.log, source: d.log.SourceOf(req.Context()), coded: true}
	}
	resp.Body = &decodedBody{source: source{ReadCloser: resp.Body}, codings: codings, host: req.URL.Host, declared: resp.ContentLength, clock: d.clock}
	resp.ContentLength, resp.Uncompressed = -1, true
	resp.Header.Del("Content-Encoding")
	resp.Header.Del("Content-Length")
	return resp, nil
}

type opener func(*bufio.Reader) (io.Reader, error)

func openerFor(coding string) opener {
	switch coding {
	case "gzip", "x-gzip":
		return func(r *bufio.Reader) (io.Reader, error) {
			z, err := gzip.NewReader(r)
			if err == nil {
				z.Multistream(false) // browsers ignore what follows the first member
			}
			return z, err
		}
	case "deflate":
		return func(r *bufio.Reader) (io.Reader, error) {
			// The standard means zlib, but many servers send the bare stream.
			if head, _ := r.Peek(2); len(head) == 2 && head[0]&0x0f == 8 && (int(head[0])<<8|int(head[1]))%31 == 0 {
				return zlib.NewReader(r)
			}
			return flate.NewReader(r), nil
		}
	case "br":
		return func(r *bufio.Reader) (io.Reader, error) { return brotli.NewReader(r), nil }
	case "zstd":
		return func(r *bufio.Reader) (io.Reader, error) { // without concurrency it has nothing to close
			return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(zstdWindow))
		}
	}
	return nil
}

// A source remembers how the compressed body ended, to tell a broken connection from broken data.
type source struct {
	io.ReadCloser
	failure error
}

func (s *source) Read(b []byte) (int, error) {
	n, err := s.ReadCloser.Read(b)
	if err != nil && err != io.EOF {
		s.failure = err
	}
	return n, err
}

// A decodedBody opens its decoders at the first Read, since they block on their headers.
type decodedBody struct {
	source  source
	codings []opener
	host    string
	decoded io.Reader

	declared, length int64 // the Content-Length, and how much has been decoded

	clock *vclock.Clock
	busy  time.Time // on the virtual clock, until when the decoding has work

	err error
}

func (d *decodedBody) Read(b []byte) (n int, err error) {
	if d.err != nil {
		return 0, d.err
	}
	if d.decoded == nil {
		err = d.open()
	}
	if err == nil {
		n, err = d.decoded.Read(b)
		d.length += int64(n)
		d.spend(n, err != nil)
	}
	if errors.Is(err, io.EOF) {
		_, _ = io.CopyN(io.Discard, &d.source, 16<<10) // the connection is free only at its own end

		// Some servers declare the length before compression, and hang up. Chromium forgives just that.
		if d.length == d.declared && errors.Is(d.source.failure, ErrTruncated) {
			d.source.failure = nil
		}
	} else if err != nil && d.source.failure == nil {
		err = &Error{Kind: ErrDecoding, Host: d.host, Detail: err.Error(), Err: err}
	}
	if err != nil && d.source.failure != nil {
		err = d.source.failure
	}
	d.err = err
	return n, err
}

// spend makes decoding take its modelled time. That overlaps the wait for more of the body, so only the end is held up.
func (d *decodedBody) spend(n int, last bool) {
	if d.clock == nil {
		return
	}
	backlog := max(time.Until(d.busy), 0) + d.clock.Cost(vclock.DecompressedByte, n)
	d.busy = time.Now().Add(backlog)
	if last {
		time.Sleep(backlog)
	}
}

func (d *decodedBody) open() (err error) {
	d.decoded = &d.source
	for _, open := range slices.Backward(d.codings) {
		buffered := bufio.NewReader(d.decoded)
		if _, err = buffered.Peek(1); err == nil { // an empty body stays empty
			d.decoded, err = open(buffered)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *decodedBody) Close() error { return d.source.Close() }
