package httpcache

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"sync"
)

var errLeftBehind = errors.New("this reader fell too far behind another of the same response")

// A sharedBody lets several readers stream one body, at the pace of the fastest, and gathers it for the cache.
// Past its limit it keeps only what some reader has yet to see.
type sharedBody struct {
	source        io.ReadCloser
	length, limit int64
	finish        func(whole []byte) // called once; with nil if there is nothing to store

	mu              sync.Mutex
	changed, wanted sync.Cond
	data            []byte
	dropped         int64 // bytes before data
	overflow        bool
	pulling         bool
	err             error
	readers         []*bodyReader
}

func newSharedBody(source io.ReadCloser, length, limit int64, finish func([]byte)) *sharedBody {
	b := &sharedBody{source: source, length: length, limit: limit, finish: finish, data: make([]byte, 0, min(max(length, 0), 1<<20))}
	b.changed.L, b.wanted.L = &b.mu, &b.mu
	go b.serve()
	return b
}

// join returns a reader from the start, or nil if it is too late for that.
func (b *sharedBody) join(ctx context.Context) io.ReadCloser {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.overflow || b.err != nil && !errors.Is(b.err, io.EOF) {
		return nil
	}
	r := &bodyReader{body: b}
	r.unbind = context.AfterFunc(ctx, func() { r.leave(context.Cause(ctx)) })
	b.readers = append(b.readers, r)
	return r
}

var buffers = sync.Pool{New: func() any { return new([32 << 10]byte) }}

// serve reads once whenever a reader wants more. It has a goroutine of its own, so that the one who asked can leave.
func (b *sharedBody) serve() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for b.err == nil {
		if b.pulling {
			b.pull()
		} else {
			b.wanted.Wait()
		}
	}
}

// pull lets go of the lock while it waits.
func (b *sharedBody) pull() {
	b.mu.Unlock()
	buf := buffers.Get().(*[32 << 10]byte)
	defer buffers.Put(buf)
	n, err := b.source.Read(buf[:])
	if err == nil && b.length >= 0 && b.dropped+int64(len(b.data)+n) == b.length { // a caller need not ask for the end
		_, err = b.source.Read(make([]byte, 1))
	}
	b.mu.Lock()
	defer b.changed.Broadcast()
	b.pulling = false
	if b.err != nil {
		return
	}
	if b.overflow {
		b.trim()
	}
	b.data = append(b.data, buf[:n]...)
	if int64(len(b.data)) > b.limit && !b.overflow {
		b.overflow = true
		b.finish(nil)
	}
	if err != nil {
		b.end(err)
	}
}

func (b *sharedBody) trim() {
	end := b.dropped + int64(len(b.data))
	keep := end
	for _, r := range b.readers {
		keep = min(keep, r.offset)
	}
	keep = max(keep, b.dropped, end-2*b.limit-int64(32<<10))
	if keep == end { // as with a single reader, who thus makes no garbage
		b.data, b.dropped = b.data[:0], end
	} else {
		b.data, b.dropped = b.data[keep-b.dropped:], keep
	}
}

func (b *sharedBody) end(err error) {
	b.err = err
	b.wanted.Signal()
	b.source.Close()
	if err == io.EOF && !b.overflow { //nolint:errorlint // a failure may wrap it
		b.finish(slices.Clip(b.data))
	} else if !b.overflow {
		b.finish(nil)
	}
}

type bodyReader struct {
	body   *sharedBody
	unbind func() bool
	offset int64
	err    error
}

func (r *bodyReader) Read(p []byte) (int, error) {
	b := r.body
	b.mu.Lock()
	defer b.mu.Unlock()
	for {
		switch at := r.offset - b.dropped; {
		case r.err != nil:
			return 0, r.err
		case at < 0:
			return 0, errLeftBehind
		case at < int64(len(b.data)):
			n := copy(p, b.data[at:])
			r.offset += int64(n)
			return n, nil
		case b.err != nil:
			return 0, b.err
		case !b.pulling:
			b.pulling = true
			b.wanted.Signal()
		}
		b.changed.Wait()
	}
}

func (r *bodyReader) Close() error {
	r.unbind()
	r.leave(http.ErrBodyReadAfterClose)
	return nil
}

func (r *bodyReader) leave(cause error) {
	b := r.body
	b.mu.Lock()
	defer b.mu.Unlock()
	if r.err != nil {
		return
	}
	r.err = cause
	b.readers = slices.DeleteFunc(b.readers, func(other *bodyReader) bool { return other == r })
	if len(b.readers) == 0 && b.err == nil {
		b.end(http.ErrBodyReadAfterClose)
	}
	b.changed.Broadcast()
}

// released returns a body that calls release when it is closed. An empty one does so at once.
func released(body io.ReadCloser, release func()) io.ReadCloser {
	if body == http.NoBody {
		release()
		return body
	}
	return releasingBody{body, release}
}

type releasingBody struct {
	io.ReadCloser
	release func()
}

func (b releasingBody) Close() error {
	defer b.release()
	return b.ReadCloser.Close()
}
