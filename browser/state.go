package browser

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/forerun-project/forerun/browser/internal/profile"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/httpcache/disk"
	"github.com/forerun-project/forerun/net/stack"
)

// This file is about what outlasts a page: how it is kept, and how it is cleared.

// ErrProfileInUse is the error of a second browser on one profile.
var ErrProfileInUse = profile.ErrInUse

// restore gives the network its cache, and what the profile in dir holds, if there is one.
func (b *Browser) restore(dir string, network *stack.Config) (profile.State, error) {
	if dir == "" {
		if network.Cache == nil {
			network.Cache = httpcache.New(nil, network.Policy.Cache.MemoryBytes)
		}
		b.cache = network.Cache
		return profile.State{}, nil
	}
	p, state, cookies, err := profile.Open(dir)
	if err != nil {
		return state, err
	}
	backend, err := disk.Open(p.CacheDir())
	if err != nil {
		p.Close()
		return state, err
	}
	b.profile, b.cache = p, httpcache.New(backend, network.Policy.Cache.DiskBytes)
	network.Cache = b.cache
	network.Cookies.Persist(cookies, p.SaveCookies)
	network.HSTS.Restore(state.HSTS)
	network.HTTP3.Restore(state.HTTP3)
	return state, nil
}

func (b *Browser) save() {
	if b.profile != nil {
		b.saving.Lock()
		defer b.saving.Unlock()
		b.profile.Save(profile.State{
			HSTS: b.hsts.Save(), HTTP2: b.stack.HTTP2Servers(), HTTP3: b.http3.Save(), Predictor: b.predictor.Knowledge(),
		})
	}
}

// ClearCache empties the HTTP cache, and ends all prerenders.
func (b *Browser) ClearCache() {
	b.prerenders.Clear()
	b.cache.Clear()
}

// ClearStorage forgets what all origins have stored, and their service workers. A tab keeps its sessionStorage.
func (b *Browser) ClearStorage() { b.dispatcher.ClearStorage() }

// ClearSockets closes the idle connections, and the others when their requests end.
func (b *Browser) ClearSockets() { b.stack.FlushConnections() }

// ClearDNS forgets all names.
func (b *Browser) ClearDNS() { b.stack.ForgetNames() }

// ExtensionFetch gets a URL as an extension would, and returns its status. It fails with
// a *throttle.Error while the browser backs off from a URL that keeps answering 500 and up.
func (b *Browser) ExtensionFetch(ctx context.Context, url string) (status int, err error) {
	u, err := weburl.Parse(url)
	if err != nil {
		return 0, fmt.Errorf("not a URL: %w", err)
	}
	const partition = "extension"
	ctx = stack.WithOptions(ctx, stack.Options{Priority: stack.Medium, Throttled: true, Partition: partition, CachePartition: partition})
	resp, err := b.stack.RoundTrip((&http.Request{Method: http.MethodGet, URL: u.NetURL(), Header: http.Header{"Accept": {"*/*"}}}).WithContext(ctx))
	if err != nil {
		return 0, err
	}
	defer resp.Body.Close()
	_, err = io.Copy(io.Discard, resp.Body)
	return resp.StatusCode, err
}
