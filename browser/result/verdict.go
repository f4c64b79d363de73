package result

import (
	"cmp"
	"slices"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/netlog"
)

// needs sums up what a page's requests drew on.
type needs struct {
	lookups     map[netlog.Source]bool
	hosts       map[string]bool
	connections map[connection]bool
}

type connection struct {
	origin    origin.Origin
	anonymous bool
}

func (p *Recording) judgeAll() []Hint {
	n := needs{map[netlog.Source]bool{}, map[string]bool{}, map[connection]bool{}}
	for _, f := range p.fetches {
		for _, h := range f.hops {
			if h.socket == nil && h.job == nil {
				continue
			}
			n.hosts[h.Origin.Host], n.connections[connection{h.Origin, h.Anonymous}] = true, true
			for _, s := range []*socket{h.socket, h.job} {
				if s != nil {
					n.lookups[s.lookup] = true
				}
			}
		}
	}
	hints := make([]Hint, len(p.hints))
	for i, h := range p.hints {
		hints[i] = p.judge(h, n)
		hints[i].Rel = h.Rel
		hints[i].URL = h.URL
		hints[i].As = h.As
		hints[i].Legacy = h.Legacy
		hints[i].Source = Source{Kind: string(h.Place.Kind), URL: h.Place.URL, Line: h.Place.Line}
	}
	// The scanner and the parser each report some. Put each document's hints in the order of its source.
	documents := map[string]int{}
	for i, h := range slices.Backward(hints) {
		documents[h.Source.URL] = i
	}
	slices.SortStableFunc(hints, func(a, b Hint) int {
		return cmp.Or(documents[a.Source.URL]-documents[b.Source.URL], a.Source.Line-b.Source.Line)
	})
	return hints
}

func (p *Recording) judge(h *hint, n needs) Hint {
	switch {
	case h.ignored != nil:
		return Hint{Verdict: Ignored, Reason: h.ignored.Reason, Fix: h.ignored.Fix}
	case h.redundant != nil:
		return Hint{Verdict: Redundant, Reason: h.redundant.Reason}
	case h.mismatched != nil && !h.used:
		return Hint{Verdict: Mismatched, Reason: h.mismatched.Reason, Fix: h.mismatched.Fix, WastedBytes: h.fetch.last().bodyBytes}
	case h.socket != nil && h.socket.used, h.used && (h.Rel == "prefetch" || h.Rel == "prerender"):
		return Hint{Verdict: Used}
	case h.wasted != nil:
		return Hint{Verdict: Unused, Reason: h.wasted.Reason}
	case h.done == nil:
		return Hint{Verdict: Failed, Reason: "it had not finished when the load ended"}
	case h.done.Err != nil:
		return Hint{Verdict: Failed, Reason: h.done.Err.Error()}
	case h.used:
		return Hint{Verdict: Used}
	case h.Rel == "prerender":
		return Hint{Verdict: Ready, Reason: "the page waits in a hidden tab"}
	case h.Rel == "prefetch" && h.fetch.last().cache == "hit":
		return Hint{Verdict: Redundant, Reason: "it was in the cache already"}
	case h.Rel == "prefetch":
		return Hint{Verdict: Ready, Reason: "it was fetched for a later navigation"}
	case h.fetch != nil && h.fetch.ForCache:
		return p.judgeThroughCache(h)
	case h.fetch != nil:
		return p.idlePreload(h)
	case h.Rel == "preconnect":
		return p.judgeConnection(h, n)
	}
	return p.judgeLookup(h, n)
}

// judgeThroughCache is for a preload that no request takes. It has served if the cache has answered one for its URL.
func (p *Recording) judgeThroughCache(preload *hint) Hint {
	response, needed := preload.fetch.last(), false
	for _, f := range p.fetches {
		if f.last().URL != response.URL || !p.wanted(f) {
			continue
		}
		if f.last().cache != "" {
			return Hint{Verdict: Used}
		}
		needed = needed || f.last().status != 0
	}
	if !needed {
		return p.idlePreload(preload)
	}
	cause := "that did not serve the page's request with it"
	if !httpcache.Reusable(response.status, response.header) {
		cause = "this response may not be reused: give it a max-age"
	}
	return Hint{Verdict: Mismatched, WastedBytes: response.bodyBytes, Reason: "what a 103 preloads reaches the page only through the cache, and " + cause}
}

// wanted reports whether the page has asked for a fetch, or has taken it from a hint.
func (p *Recording) wanted(f *fetch) bool {
	return f.Hint == 0 || slices.ContainsFunc(p.hints, func(h *hint) bool { return h.fetch == f && h.used })
}

func (p *Recording) idlePreload(h *hint) Hint {
	idle := p.idle(h, "nothing on the page asked for it")
	if idle.Verdict == Unused {
		idle.WastedBytes = h.fetch.last().bodyBytes
	}
	return idle
}

// idle is the verdict on work that nothing has drawn on.
func (p *Recording) idle(h *hint, reason string) Hint {
	switch doubt := p.doubts.about(h); {
	case doubt != "":
		return Hint{Verdict: Unknown, Reason: reason + ", but " + doubt}
	case p.milestones[pagelog.LoadEnd].IsZero():
		return Hint{Verdict: Unknown, Reason: reason + ", but the page did not finish loading"}
	}
	return Hint{Verdict: Unused, Reason: reason}
}

func (p *Recording) judgeConnection(h *hint, n needs) Hint {
	switch {
	case h.socket == nil:
		return Hint{Verdict: Redundant, Reason: "a connection to this origin was open or under way already"}
	case n.connections[connection{h.Origin, h.Anonymous}] || h.socket.ready.IsZero():
		return Hint{Verdict: Redundant, Reason: "another connection served the requests to this origin"}
	case n.connections[connection{h.Origin, !h.Anonymous}] && h.Anonymous:
		return Hint{Verdict: Mismatched, Fix: h.OtherCredentials, Reason: "crossorigin opened a connection without credentials, and the page's requests there carry them"}
	case n.connections[connection{h.Origin, !h.Anonymous}]:
		return Hint{Verdict: Mismatched, Fix: h.OtherCredentials, Reason: "the page's requests there use CORS without credentials, which takes a connection of its own"}
	case p.linked[h.Origin]:
		return Hint{Verdict: Ready, Reason: "the page links to this origin"}
	}
	return p.idle(h, "nothing was fetched from this origin")
}

func (p *Recording) judgeLookup(h *hint, n needs) Hint {
	switch {
	case h.name == nil || h.name.From == netlog.FromLocal:
		return Hint{Verdict: Redundant, Reason: "this host needs no lookup"}
	case h.name.From != netlog.FromNetwork:
		return Hint{Verdict: Redundant, Reason: "the name had been looked up already"}
	case n.lookups[h.name.Lookup]:
		return Hint{Verdict: Used}
	case n.hosts[h.Origin.Host]:
		return Hint{Verdict: Redundant, Reason: "a connection to this host was open already"}
	}
	for linked := range p.linked {
		if linked.Host == h.Origin.Host {
			return Hint{Verdict: Ready, Reason: "the page links to this host"}
		}
	}
	return p.idle(h, "nothing was fetched from this host")
}
