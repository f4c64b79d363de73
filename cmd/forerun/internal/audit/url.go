package audit

import (
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file has small questions about URLs, hints and resources.

// parseOrigin returns the zero value for what is no URL.
func parseOrigin(url string) origin.Origin {
	if u, err := weburl.Parse(url); err == nil {
		return u.Origin()
	}
	return origin.Origin{}
}

func originOf(url string) string { return parseOrigin(url).String() }
func hostOf(url string) string   { return parseOrigin(url).Host }

func withoutQuery(url string) string {
	url, _, _ = strings.Cut(url, "?")
	return url
}

// shortName leaves out a page's own origin.
func shortName(url, page string) string { return parseOrigin(page).Shorten(url) }

func forHost(h result.Hint) bool { return h.Rel == "preconnect" || h.Rel == "dns-prefetch" }

// ForLater reports whether a hint is meant for a later navigation.
func ForLater(h result.Hint) bool { return h.Rel == "prefetch" || h.Rel == "prerender" }

// find returns the first resource of a URL, or nil.
func find(resources []result.Resource, url string) *result.Resource {
	if i := slices.IndexFunc(resources, func(r result.Resource) bool { return r.Name == url }); i >= 0 {
		return &resources[i]
	}
	return nil
}

func succeeded(r result.Resource) bool { return r.Error == "" && r.ResponseStatus/100 == 2 }

// served returns the resources that a page has had a use for, without those that only a hint has asked for.
func served(p result.Page) []result.Resource {
	used := map[string]bool{}
	for _, h := range p.Hints {
		used[h.URL] = used[h.URL] || h.Verdict == result.Used && !ForLater(h)
	}
	return slices.DeleteFunc(slices.Clone(p.Resources), func(r result.Resource) bool { return !succeeded(r) || r.Speculative && !used[r.Name] })
}
