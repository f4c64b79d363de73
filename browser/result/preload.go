package result

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/cachecontrol"
	"github.com/forerun-project/forerun/net/httpcache"
)

// This file judges the hints that fetch, where that takes the page's other fetches.

// wanted reports whether the page has asked for a fetch, or has taken it from a hint.
func (p *Recording) wanted(f *fetch) bool {
	return f.Hint == 0 || slices.ContainsFunc(p.hints, func(h *hint) bool { return h.fetch == f && h.used })
}

// answeredFetch returns the page's own fetch of a URL, or nil if none has had a response. One that the cache has answered comes first.
func (p *Recording) answeredFetch(url string) (own *fetch) {
	for _, f := range p.fetches {
		sameURL := f.URL == url || f.last().URL == url
		if sameURL && f.last().status != 0 && p.wanted(f) && (own == nil || own.last().cache == "") {
			own = f
		}
	}
	return own
}

func (p *Recording) judgeMismatch(h *hint) Hint {
	judged := Hint{Verdict: Mismatched, Reason: h.mismatched.Reason, Fix: h.mismatched.Fix, WastedBytes: h.fetch.last().bodyBytes}
	if own := p.answeredFetch(h.fetch.URL); own != nil && own.last().cache != "" {
		judged.Reason += "; the cache spared the page a second download"
		judged.WastedBytes = 0
	}
	return judged
}

// judgeThroughCache is for a preload that no request takes. It has served if the cache has answered one for its URL.
func (p *Recording) judgeThroughCache(preload *hint) Hint {
	const throughCache = "what a 103 preloads reaches the page only through the cache, and "
	response := preload.fetch.last()
	obstacle := cachecontrol.Obstacle(response.header)
	switch own := p.answeredFetch(response.URL); {
	case own == nil:
		return p.idlePreload(preload)
	case own.last().cache == "validated" && obstacle != "":
		return Hint{Verdict: Mismatched, Reason: throughCache + obstacle + " has the page ask the server again: give it a max-age above 0"}
	case own.last().cache != "":
		return Hint{Verdict: Used}
	case httpcache.Reusable(response.status, response.header):
		return Hint{Verdict: Mismatched, WastedBytes: response.bodyBytes, Reason: throughCache + "the cache did not serve the page's request"}
	}
	reason := fmt.Sprintf("this response may not be reused (%s): give it a max-age", cmp.Or(obstacle, "no Cache-Control"))
	return Hint{Verdict: Mismatched, WastedBytes: response.bodyBytes, Reason: throughCache + reason}
}

// revalidation names the header for which a link's prefetch cannot serve without the server, or returns "".
func revalidation(prefetch *hint) string {
	if prefetch.fetch == nil || prefetch.Place.Kind == pagelog.InRules || prefetch.fetch.Graced {
		return ""
	}
	obstacle := cachecontrol.Obstacle(prefetch.fetch.last().header)
	if obstacle == "" {
		return ""
	}
	return obstacle + " has the next page ask the server again, so only the download is saved: give it a max-age above 0"
}

// judgeNearMiss reports false unless a preload has served nothing, and the page has fetched exactly one file that seems to be the same.
func (p *Recording) judgeNearMiss(h *hint) (Hint, bool) {
	if len(h.near) == 0 || h.used || h.mismatched != nil || h.done == nil || p.answeredFetch(h.fetch.URL) != nil {
		return Hint{}, false
	}
	near := slices.DeleteFunc(slices.Clone(h.near), func(n pagelog.HintNearlyMatched) bool { return !p.isSameFile(h, n) })
	if len(near) != 1 {
		return Hint{}, false
	}
	judged := Hint{Verdict: Mismatched, Fix: near[0].Fix, WastedBytes: h.fetch.last().bodyBytes}
	judged.Reason = fmt.Sprintf("the page asks for this file with another %s, as %.300s", near[0].Difference, near[0].URL)
	if h.done.Err != nil {
		judged.Reason += "; for the hint's URL " + h.done.Err.Error()
	}
	return judged, true
}

// isSameFile weighs the responses, where the URLs alone have suggested it.
func (p *Recording) isSameFile(h *hint, near pagelog.HintNearlyMatched) bool {
	own := p.answeredFetch(near.URL)
	if own == nil || own.Hint != 0 || own.last().status >= http.StatusBadRequest {
		return false
	}
	hinted, fetched := h.fetch.result.DecodedBytes, own.result.DecodedBytes
	switch {
	case h.done.Err != nil, hinted == fetched:
		return true
	case p.doubts.about(h) != "": // it may be another file, which Chromium goes on to use
		return false
	case near.Difference == pagelog.OtherHash, near.Difference == pagelog.OtherHost:
		return hinted <= 2*fetched && fetched <= 2*hinted // a bundler gives many different files one name
	}
	return true
}
