package httpcache

import (
	"context"
	"io"
	"maps"
	"net/http"
	"time"

	"github.com/forerun-project/forerun/internal/drain"
)

// A flight is the fetch that is to fill an entry. Only a key's latest flight may.
type flight struct {
	cache *Cache
	key   string

	headed chan struct{} // closed when the rest is set
	entry  *Entry        // nil if there is nothing to share
	length int64
	body   *sharedBody

	source    *http.Response // whose Trailer may be read once the body has come to its end
	announced http.Header    // the names in that trailer, as the header gave them

	spent bool // a follower has had the entry's grace. Guarded by the cache
}

// land ends the flight. If it is still the latest, change is called before any other request can see that it has gone.
func (f *flight) land(change func()) {
	c := f.cache
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.flights[f.key] == f {
		delete(c.flights, f.key)
		change()
	}
}

// lead sends the request, as a conditional one if there is an old entry that allows it.
func (f *flight) lead(r Request, old *Entry, oldBody []byte) (Response, error) {
	defer close(f.headed)
	// Once others share the body, it must outlive this request.
	ctx, cancel := context.WithCancelCause(context.WithoutCancel(r.Context()))
	unbind := context.AfterFunc(r.Context(), func() { cancel(context.Cause(r.Context())) })
	release := func() {
		unbind()
		cancel(nil)
	}
	validating, requested := old != nil && old.validatable(), time.Now()
	out := r.WithContext(ctx)
	if validating {
		out.Header = conditional(out.Header, old)
	}
	resp, server, err := r.Send(out)
	if err != nil {
		release()
		f.land(func() {})
		return Response{}, err
	}
	if validating && resp.StatusCode == http.StatusNotModified {
		drain.Response(resp)
		release()
		e := old.renewed(r.Request, resp, server, requested).graced(r)
		f.land(func() { f.cache.keep(f.key, e, oldBody) })
		answer := e.response(r.Request, oldBody) //nolint:bodyclose // the caller gets it
		answer.TLS = resp.TLS
		if resp.Header["Set-Cookie"] != nil {
			answer.Header["Set-Cookie"] = resp.Header["Set-Cookie"]
		}
		return Response{answer, Validated, server}, nil
	}

	switch e := newEntry(r.Request, resp, server, requested).graced(r); {
	case !e.worthKeeping() || resp.ContentLength > f.cache.maxEntry:
		f.land(func() {
			if resp.StatusCode < http.StatusInternalServerError && resp.StatusCode != http.StatusNotModified {
				f.cache.store.delete(f.key)
			}
		})
		resp.Body = released(resp.Body, release)
	case resp.Body == http.NoBody:
		release()
		f.land(func() { f.cache.keep(f.key, e, nil) })
	default:
		unbind()
		f.entry, f.length = e, resp.ContentLength
		f.source, f.announced = resp, resp.Trailer.Clone()
		f.body = newSharedBody(released(resp.Body, release), resp.ContentLength, f.cache.maxEntry, f.finish)
		own := *resp // since whichever reader comes to the end first has the trailer put in the original
		f.attach(r.Context(), &own)
		resp = &own
	}
	return Response{resp, Miss, server}, nil
}

// attach gives resp the body from its start, and the trailer at its end. It reports false if it is too late for that.
func (f *flight) attach(ctx context.Context, resp *http.Response) bool {
	body := f.body.join(ctx)
	if body == nil {
		return false
	}
	resp.Trailer = f.announced.Clone()
	resp.Body = &trailedBody{ReadCloser: body, from: f.source, to: resp}
	return true
}

// A trailedBody copies a trailer from one response to another when it comes to its end.
type trailedBody struct {
	io.ReadCloser
	from, to *http.Response
}

func (b *trailedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err == io.EOF && b.from != nil {
		if b.to.Trailer == nil {
			b.to.Trailer = b.from.Trailer.Clone()
		} else {
			maps.Copy(b.to.Trailer, b.from.Trailer.Clone()) // a caller may hold the map already
		}
		b.from = nil
	}
	return n, err
}

// finish stores the body, unless that is nil.
func (f *flight) finish(body []byte) {
	f.land(func() {
		e := *f.entry
		if f.spent {
			e.Grace = time.Time{}
		}
		if body != nil {
			e.Trailer = storedFields(f.source.Trailer)
			f.cache.keep(f.key, &e, body)
		}
	})
}

func (e *Entry) graced(r Request) *Entry {
	if r.Grace.Within > 0 && e.Status < http.StatusBadRequest {
		e.Grace = time.Now().Add(r.Grace.Within)
	}
	if r.Grace.SameCookies {
		e.GraceCookies = cookiesOf(r)
	}
	return e
}

func cookiesOf(r Request) string { return "#" + selector(r.Header, "Cookie") }

func conditional(header http.Header, e *Entry) http.Header {
	header = maps.Clone(header)
	if tag := e.Header.Get("Etag"); tag != "" {
		header.Set("If-None-Match", tag)
	}
	if modified := e.Header.Get("Last-Modified"); modified != "" {
		header.Set("If-Modified-Since", modified)
	}
	return header
}

// follow returns no response if the flight turns out to be of no use to r.
func (f *flight) follow(r Request, asked directives) (Response, error) {
	if r.Waiting != nil {
		r.Waiting()
	}
	select {
	case <-f.headed:
	case <-time.After(followTimeout):
		return Response{}, nil
	case <-r.Context().Done():
		return Response{}, context.Cause(r.Context())
	}
	if f.entry == nil || !f.entry.answers(r.Request, 0) || f.entry.judge(r, asked) != Hit {
		return Response{}, nil
	}
	resp := f.entry.head() //nolint:bodyclose // the caller gets it
	resp.ContentLength = f.length
	if !f.attach(r.Context(), resp) {
		return Response{}, nil
	}
	f.cache.mu.Lock()
	f.spent = f.spent || r.Grace.Within == 0
	f.cache.mu.Unlock()
	return Response{resp, Shared, f.entry.Server}, nil
}
