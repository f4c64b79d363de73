package resourcedispatcher

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/referrer"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/access"
)

// ErrRedirect wraps the reasons why a redirect was not followed.
var ErrRedirect = errors.New("bad redirect")

// A hop is a request on its way along its redirects, with what the way so far has done to it.
type hop struct {
	*request

	// These hide the request's, which are those of the first hop.
	url      *weburl.URL
	method   string
	headers  http.Header
	body     []byte
	referrer *weburl.URL

	redirects int
	visited   map[string]bool

	policy referrer.Policy

	crossOrigin   bool // some URL so far was of another origin than the client
	crossSite     bool
	taintedOrigin bool // a third origin has had a say in where it goes
	internal      bool // the stack itself has answered this hop, with a redirect
}

func firstHop(r *request) *hop {
	h := &hop{request: r, method: r.method, headers: r.headers.Clone(), body: r.body, referrer: r.referrer, policy: r.referrerPolicy}
	h.moveTo(r.url)
	return h
}

func (h *hop) moveTo(u *weburl.URL) {
	if u.Scheme() == "http" && h.destination != destDocument && h.policies.Has("upgrade-insecure-requests") {
		u = u.WithScheme("https")
	} else if h.upgradable() && u.Scheme() == "http" && !u.Origin().Trustworthy() {
		if _, literal := origin.Literal(u.Origin().Host); !literal {
			u = u.WithScheme("https")
		}
	}
	h.url, h.referrer = u, h.policy.For(h.referrer, u.Origin())
	if d := h.requester(); d != nil {
		h.crossOrigin = h.crossOrigin || !d.origin.Same(u.Origin())
		h.crossSite = h.crossSite || !d.origin.SameSite(u.Origin())
	}
}

// upgradable reports whether this is mixed content that browsers try over https, and do not block outright.
func (h *hop) upgradable() bool {
	passive := h.destination == destImage || h.isMedia()
	return passive && h.mode == ipc.Mode_MODE_NO_CORS && h.client.secure()
}

// follow moves on if resp is a redirect.
func (h *hop) follow(resp *http.Response, limit int) (followed bool, err error) {
	switch resp.StatusCode {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
	default:
		return false, nil
	}
	location := resp.Header.Get("Location")
	if location == "" || h.onRedirect == ipc.Redirects_REDIRECTS_MANUAL {
		return false, nil
	} else if h.onRedirect == ipc.Redirects_REDIRECTS_ERROR {
		return false, fmt.Errorf("%w: this request may not be redirected", ErrRedirect)
	}
	next, err := h.url.Resolve(weburl.EscapeHighBytes(location))
	if err != nil {
		return false, fmt.Errorf("%w: %s sends to %.200q: %w", ErrRedirect, h.url.Public(), location, err)
	}
	if fragment := strings.TrimPrefix(h.url.String(), h.url.WithoutFragment()); fragment != "" && !strings.Contains(location, "#") {
		next, _ = next.Resolve(fragment)
	}
	if h.visited == nil {
		h.visited = map[string]bool{}
	}
	h.visited[h.url.Public()] = true // a second visit is no loop yet: a cookie may have changed
	h.redirects++
	if h.redirects > limit {
		if h.visited[next.Public()] {
			return false, fmt.Errorf("%w: a redirect loop through %s, given up after %d", ErrRedirect, next.Public(), limit)
		}
		return false, fmt.Errorf("%w: too many redirects (more than %d)", ErrRedirect, limit)
	}
	if h.client != nil && !h.url.Origin().Same(next.Origin()) && !h.url.Origin().Same(h.requester().origin) && !h.internal {
		h.taintedOrigin = true
	}
	if resp.StatusCode == http.StatusSeeOther && h.method != http.MethodHead || resp.StatusCode < http.StatusSeeOther && h.method == http.MethodPost {
		h.method, h.body = http.MethodGet, nil
		h.headers.Del("Content-Type")
	}
	if !h.url.Origin().Same(next.Origin()) {
		h.headers.Del("Authorization")
	}
	h.policy = cmp.Or(referrer.Parse(strings.Join(resp.Header["Referrer-Policy"], ",")), h.policy)
	h.moveTo(next)
	return true, nil
}

func (h *hop) anonymous() bool {
	if h.is(Prefetch) && h.crossSite && h.hint.ByRules() {
		return true // or it would tell that site of a visit that has not been made
	}
	return h.credentials == ipc.Credentials_CREDENTIALS_OMIT || h.credentials == ipc.Credentials_CREDENTIALS_SAME_ORIGIN && h.crossOrigin
}

func (h *hop) cors() bool { return h.mode == ipc.Mode_MODE_CORS && h.crossOrigin }

func (h *hop) unsafe() bool { return h.method != http.MethodGet && h.method != http.MethodHead }

func (h *hop) originField() string {
	if h.taintedOrigin {
		return "null"
	}
	return h.requester().origin.String()
}

func (h *hop) options() stack.Options {
	target := h.url.Origin()
	o := stack.Options{
		Incremental: h.incremental(), Anonymous: h.anonymous(),
		Throttled: h.is(Prefetch), PublicOnly: h.client != nil && h.client.guarded(), Cache: h.cache,
	}
	o.Warming = h.is(Prefetch) && !h.hint.ByRules()
	if o.Warming && h.client.page.host.config.StalePrefetch {
		o.Grace.Within = prefetchLife
	}
	switch h.destination {
	case destDocument:
		o.Partition, o.CachePartition = target.Site(), cachePartition(target, target)
		o.Cookies = cookies.Context{TopLevel: true, Unsafe: h.unsafe(), CrossSite: h.client != nil && !h.client.origin.SameSite(target), Partition: target.Site()}
		return o
	case destIframe:
		o.Partition = h.client.framePartition(target)
		o.CachePartition = cachePartition(h.client.top().origin, target)
	default:
		o.Partition = h.client.partition()
		o.CachePartition = cachePartition(h.client.top().origin, h.client.origin)
	}
	if h.transient() {
		o.Cache = httpcache.Bypass
	}
	o.Cookies = h.client.cookieContext(target)
	o.Cookies.CrossSite = o.Cookies.CrossSite || !h.requester().origin.SameSite(target)
	return o
}

// transient reports whether the request is in the partition of an opaque origin, of which nothing is to be kept.
func (r *request) transient() bool {
	switch r.destination {
	case destDocument:
		return false
	case destIframe:
		return r.client.top().opaque != 0
	}
	return r.client.opaque != 0 || r.client.top().opaque != 0
}

const acceptDocument = "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8"

var accept = map[ipc.Destination]string{
	destDocument: acceptDocument,
	destIframe:   acceptDocument,
	destStyle:    "text/css,*/*;q=0.1",
	destImage:    "image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8",
}

// header returns the fields that servers choose their answer by.
func (h *hop) header() http.Header {
	header := http.Header{"Accept": {cmp.Or(accept[h.destination], "*/*")}, "Accept-Language": {"en-US,en;q=0.9"}}
	maps.Copy(header, h.headers)
	if h.isMedia() {
		header.Set("Range", "bytes=0-")
	}
	if header["Cache-Control"] == nil && h.cache == httpcache.Validate {
		header.Set("Cache-Control", "max-age=0")
	} else if header["Cache-Control"] == nil && (h.cache == httpcache.Reload || h.cache == httpcache.Bypass) {
		header.Set("Cache-Control", "no-cache")
		header.Set("Pragma", "no-cache")
	}
	if h.is(Prefetch) {
		header.Set("Accept", acceptDocument)
		header.Set("Sec-Purpose", "prefetch")
	}
	if h.speculationTags != "" && !h.crossSite {
		header.Set("Sec-Speculation-Tags", h.speculationTags)
	}
	if h.referrer != nil && h.destination != destSocket {
		header.Set("Referer", h.referrer.Public())
	}
	if h.cors() || h.mode == ipc.Mode_MODE_CORS && h.destination != destEmpty || h.unsafe() {
		header.Set("Origin", cmp.Or(header.Get("Origin"), h.originField())) // a preflight brings its request's
	}
	if h.navigates() {
		header.Set("Upgrade-Insecure-Requests", "1")
	}
	if h.url.Origin().Trustworthy() && h.destination != destSocket {
		h.addFetchMetadata(header)
	}
	return header
}

func (h *hop) addFetchMetadata(header http.Header) {
	mode := strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(h.mode.String(), "MODE_"), "_", "-"))
	if h.navigates() {
		mode = "navigate"
	}
	site := "same-origin"
	switch {
	case h.client == nil:
		site = "none"
	case h.crossSite:
		site = "cross-site"
	case h.crossOrigin:
		site = "same-site"
	}
	if h.byUser {
		header.Set("Sec-Fetch-User", "?1")
	}
	header.Set("Sec-Fetch-Dest", access.DestinationName(h.statedDestination()))
	header.Set("Sec-Fetch-Mode", mode)
	header.Set("Sec-Fetch-Site", site)
}
