package httpcache

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An Entry is all of a stored response but its body. A stored one is never changed, only replaced.
type Entry struct {
	Status int
	Header http.Header
	Vary   http.Header // the request's fields that the response was chosen by
	Server Server

	Requested, Received time.Time

	// Grace is until when it may be used once, however stale: it was fetched ahead for that use.
	// GraceCookies, if set, is a digest of the cookies that this use must have.
	Grace        time.Time
	GraceCookies string

	Trailer http.Header // nil if the response had none
}

// A Server says where a response came from.
type Server struct {
	Addr           netip.Addr
	Proxied, HTTP2 bool
}

// unstored are the fields that belong to one connection or one delivery.
var unstored = []string{
	"Connection", "Keep-Alive", "Proxy-Connection", "Te", "Transfer-Encoding", "Upgrade", "Trailer",
	"Proxy-Authenticate", "Proxy-Authentication-Info", "Proxy-Authorization", "Set-Cookie", "Set-Cookie2", "Clear-Site-Data",
}

func storedFields(header http.Header) http.Header {
	kept := header.Clone()
	for _, name := range slices.Concat(unstored, listOf(header, "Connection")) {
		kept.Del(name)
	}
	return kept
}

func newEntry(req *http.Request, resp *http.Response, server Server, requested time.Time) *Entry {
	e := &Entry{Status: resp.StatusCode, Header: storedFields(resp.Header), Vary: http.Header{}, Server: server, Requested: requested, Received: time.Now()}
	if first, last, size, ok := e.span(); ok && first == 0 && last == size-1 { // a part that is the whole
		e.Status = http.StatusOK
		e.Header.Del("Content-Range")
	}
	e.noteVary(req)
	return e
}

func (e *Entry) noteVary(req *http.Request) {
	for _, name := range listOf(e.Header, "Vary") {
		e.Vary[http.CanonicalHeaderKey(name)] = []string{selector(req.Header, name)}
	}
}

// selector returns a digest of a field, which may be a cookie. It is the same for all spellings of one list.
func selector(header http.Header, name string) string {
	if header.Values(name) == nil {
		return ""
	}
	text := strings.Join(listOf(header, name), ",")
	if strings.HasPrefix(strings.ToLower(name), "accept-") {
		text = strings.ToLower(text)
	}
	return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))
}

// answers reports whether the entry is of the variant that req asks for, and has the bytes.
func (e *Entry) answers(req *http.Request, size int64) bool {
	for name, values := range e.Vary {
		if name == "*" || selector(req.Header, name) != values[0] {
			return false
		}
	}
	if req.Header["Range"] == nil {
		return e.Status != http.StatusPartialContent
	}
	_, ok := e.part(req, size)
	return ok
}

// describeBody are the fields that a 304 cannot change, since the stored bytes depend on them.
var describeBody = []string{"Content-Length", "Content-Encoding", "Content-Range"}

// renewed returns the entry as a 304 has left it.
func (e *Entry) renewed(req *http.Request, resp *http.Response, server Server, requested time.Time) *Entry {
	n := &Entry{Status: e.Status, Header: e.Header.Clone(), Vary: http.Header{}, Server: server, Requested: requested, Received: time.Now()}
	n.Trailer = e.Trailer
	n.Header.Del("Age")
	n.Header.Del("Date")
	for name, values := range storedFields(resp.Header) {
		if !slices.Contains(describeBody, name) {
			n.Header[name] = values
		}
	}
	n.noteVary(req)
	return n
}

// response returns the entry as the answer to req, which it must be able to give.
func (e *Entry) response(req *http.Request, body []byte) *http.Response {
	resp := e.head()
	if p, ok := e.part(req, int64(len(body))); ok {
		body, resp.StatusCode = body[p.first-p.offset:p.last-p.offset+1], http.StatusPartialContent
		resp.Header.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", p.first, p.last, p.size))
		resp.Header.Set("Content-Length", strconv.Itoa(len(body)))
	} else {
		resp.Trailer = e.Trailer.Clone()
	}
	resp.Status = fmt.Sprint(resp.StatusCode, " ", http.StatusText(resp.StatusCode))
	resp.ContentLength = int64(len(body))
	if len(body) > 0 {
		resp.Body = io.NopCloser(bytes.NewReader(body))
	}
	return resp
}

func (e *Entry) head() *http.Response {
	resp := &http.Response{
		Status: fmt.Sprint(e.Status, " ", http.StatusText(e.Status)), StatusCode: e.Status,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1, Header: e.Header.Clone(), Body: http.NoBody,
	}
	if e.Server.HTTP2 {
		resp.Proto = "HTTP/2.0"
		resp.ProtoMajor = 2
		resp.ProtoMinor = 0
	}
	return resp
}

// span returns which bytes a partial entry holds, and of how many.
func (e *Entry) span() (first, last, size int64, ok bool) {
	_, err := fmt.Sscanf(e.Header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &size)
	return first, last, size, e.Status == http.StatusPartialContent && err == nil && 0 <= first && first <= last && last < size
}

// A part is a range of a representation of size bytes, whose stored body begins at offset.
type part struct{ first, last, size, offset int64 }

// part finds the one range that req asks for in a body of the given length.
func (e *Entry) part(req *http.Request, length int64) (p part, ok bool) {
	spec, ok := strings.CutPrefix(req.Header.Get("Range"), "bytes=")
	from, to, dashed := strings.Cut(spec, "-")
	p.size = length
	if !ok || !dashed || e.Header["Content-Encoding"] != nil {
		return p, false
	}
	if e.Status != http.StatusOK {
		if p.offset, _, p.size, ok = e.span(); !ok {
			return p, false
		}
	}
	first, badFirst := strconv.ParseUint(from, 10, 62)
	last, badLast := strconv.ParseUint(to, 10, 62)
	p.first, p.last = int64(first), p.size-1
	switch {
	case from == "" && badLast == nil:
		p.first = max(0, p.size-int64(last))
	case badFirst != nil, to != "" && badLast != nil:
		return p, false
	case to != "":
		p.last = min(p.last, int64(last))
	}
	return p, p.offset <= p.first && p.first <= p.last && p.last < p.offset+length
}
