package stack

import (
	"context"
	"io"
	"net/http"
	"sync"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
)

// cacheLayer lies below the decoder and the cookies, so it stores bodies as they came and sees what they vary by.
type cacheLayer struct {
	*Stack
	next       http.RoundTripper
	refreshing sync.Map // the keys that are being revalidated in the background
}

func (l *cacheLayer) RoundTrip(req *http.Request) (*http.Response, error) {
	options := optionsOf(req.Context())
	r := httpcache.Request{Request: req, Mode: options.Cache, Grace: options.Grace, Send: l.send, Waiting: options.Queued}
	if !l.config.Policy.Cache.NoPartition {
		r.Partition = options.CachePartition
	}
	key := r.Key()
	if options.Warming || r.Grace.Within > 0 {
		l.log.Add(l.log.SourceOf(req.Context()), netlog.CacheWarming{Key: key})
	}
	resp, err := l.config.Cache.Do(r)
	if err != nil {
		return nil, err
	}
	if resp.Outcome != httpcache.Miss && resp.Outcome != httpcache.Validated {
		if options.PublicOnly && !resp.Server.Proxied && !origin.IsPublic(resp.Server.Addr) {
			resp.Body.Close()
			return nil, pool.ErrNotPublic
		}
		if options.Connected != nil {
			options.Connected(Peer{Addr: resp.Server.Addr, Proxied: resp.Server.Proxied, HTTP2: resp.Server.HTTP2, Cached: true})
		}
	}
	if l.log != nil {
		event := netlog.CacheAnswered{Key: key, Outcome: string(resp.Outcome), Status: resp.StatusCode, Length: resp.ContentLength}
		if resp.Outcome != httpcache.Miss {
			event.Header = resp.Header.Clone()
		}
		l.log.Add(l.log.SourceOf(req.Context()), event)
	}
	if resp.Outcome == httpcache.Stale {
		l.refresh(key, req, *options)
	}
	return resp.Response, nil
}

func (l *cacheLayer) send(req *http.Request) (resp *http.Response, server httpcache.Server, err error) {
	options := *optionsOf(req.Context())
	tell := options.Connected
	options.Connected = func(peer Peer) {
		server = httpcache.Server{Addr: peer.Addr, Proxied: peer.Proxied, HTTP2: peer.HTTP2}
		if tell != nil {
			tell(peer)
		}
	}
	resp, err = l.next.RoundTrip(req.WithContext(WithOptions(req.Context(), options)))
	return resp, server, err
}

// refresh revalidates a stale response that has just been used. It ends with the stack at the latest.
func (l *cacheLayer) refresh(key string, req *http.Request, asked Options) {
	if _, busy := l.refreshing.LoadOrStore(key, true); busy {
		return
	}
	req = req.Clone(WithOptions(context.Background(), Options{
		Priority: Idle, Background: true, Cache: httpcache.Validate,
		Partition: asked.Partition, CachePartition: asked.CachePartition, Anonymous: asked.Anonymous, PublicOnly: asked.PublicOnly, Cookies: asked.Cookies,
		hostSupplied: asked.hostSupplied,
	}))
	next := http.RoundTripper(l)
	if jar := l.config.Cookies; jar != nil { // the answer may set some
		req.Header.Del("Cookie")
		next = cookieLayer{jar: jar, next: l}
	}
	go func() {
		defer l.refreshing.Delete(key)
		if resp, err := next.RoundTrip(req); err == nil {
			_, _ = io.CopyN(io.Discard, resp.Body, 32<<20) // which stores it
			resp.Body.Close()
		}
	}()
}
