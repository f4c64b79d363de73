package resourcedispatcher

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/access"
)

// This file asks the rules of package access at each hop of a fetch.

// ErrBlocked wraps every refusal by the browser's own rules.
var ErrBlocked = access.ErrBlocked

// secure reports whether the document may not have mixed content.
func (d *Document) secure() bool {
	return d != nil && (d.url.Origin().Encrypted() || d.parent.secure())
}

// checkPolicies returns the objections of the client's Content-Security-Policy.
func (h *hop) checkPolicies() csp.Violations {
	load := csp.Load{URL: h.url, Nonce: h.nonce, Integrity: h.integrity, ByScript: h.byScript}
	if h.redirects > 0 {
		load.RedirectedFrom = h.request.url
	}
	if h.hint != nil {
		load.ByScript = h.hint.Rel != Preload || h.hint.link.Place.Kind != pagelog.InMarkup
	}
	if h.destination == destSocket {
		load.URL = h.url.WithScheme(strings.Replace(h.url.Scheme(), "http", "ws", 1))
	}
	if h.is(Prefetch) && !h.navigates() || h.is(Subresource) {
		return h.policies.CheckPrefetch(load)
	}
	return h.policies.CheckLoad(h.directive(), load)
}

// checkRequest is asked before every hop. violations are what checkPolicies has found.
func (h *hop) checkRequest(violations csp.Violations) error {
	if err := cmp.Or(access.CheckURL(h.url), h.checkUpload()); err != nil {
		return err
	}
	forbidding := violations.Forbidding()
	switch {
	case h.destination != destDocument && h.client.page.host.blocks(h.url):
		return fmt.Errorf("%w: %w", ErrBlocked, pagelog.ErrRuledOut)
	case forbidding != "":
		return access.Blockedf("the page's Content-Security-Policy forbids it (%s)", forbidding)
	case h.destination != destDocument && h.client.secure() && !h.url.Origin().Trustworthy():
		return access.Blockedf("mixed content: an https page may not load from http")
	case h.mode == ipc.Mode_MODE_SAME_ORIGIN && h.crossOrigin:
		return access.Blockedf("a same-origin request may not go to %s", h.url.Origin())
	}
	return nil
}

// blocks reports whether the user has ruled a URL out.
func (h *ResourceDispatcherHost) blocks(u *weburl.URL) bool {
	return h.env.Block != nil && h.env.Block(u.Public())
}

// allowed reports whether the hop could be sent. It reports no violation.
func (h *hop) allowed() bool { return h.checkRequest(h.checkPolicies()) == nil }

// checkResponse is asked of every hop's answer, redirects included.
func (h *hop) checkResponse(resp *http.Response) error {
	if resp.StatusCode/100 == 2 {
		if err := access.CheckType(resp.Header, h.destination, h.mode); err != nil {
			return err
		}
	}
	switch {
	case h.navigates() || h.preflight || !h.crossOrigin || h.internal:
		return nil
	case h.cors():
		return h.corsRequest().CheckResponse(resp.Header)
	}
	return access.CheckResourcePolicy(resp.Header, h.client.origin, h.url.Origin())
}

// checkFraming is asked of a frame's final response.
func (h *hop) checkFraming(header http.Header) error {
	var ancestors []origin.Origin
	for d := h.client; d != nil; d = d.parent {
		ancestors = append(ancestors, d.origin)
	}
	return access.CheckFraming(header, h.url.Origin(), ancestors)
}
