package result

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/origin"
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

func (p *Recording) judgeAll() (hints, waiting []Hint) {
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
	hints = make([]Hint, 0, len(p.hints))
	for _, h := range p.hints {
		if h.waiting != nil && p.hasStarted(h) {
			continue
		}
		judged := p.judge(h, n)
		judged.Rel = h.Rel
		judged.URL = h.URL
		judged.As = h.As
		judged.Legacy = h.Legacy
		judged.Source = Source{Kind: string(h.Place.Kind), URL: h.Place.URL, Line: h.Place.Line, Script: h.Place.Script, ScriptLine: h.Place.ScriptLine}
		if h.Acts && judged.Verdict != Ignored {
			judged.Warning = "this link seems to do something, such as log out or fill a cart, and the hint would do that without a click"
		}
		if h.waiting != nil {
			waiting = append(waiting, judged)
		} else {
			hints = append(hints, judged)
		}
	}
	// The scanner and the parser each report some. Put each document's hints in the order of its source.
	documents := map[string]int{}
	for i, h := range slices.Backward(hints) {
		documents[h.Source.URL] = i
	}
	slices.SortStableFunc(hints, func(a, b Hint) int {
		return cmp.Or(documents[a.Source.URL]-documents[b.Source.URL], a.Source.Line-b.Source.Line)
	})
	return hints, waiting
}

// hasStarted reports whether the pointer has come for a hint that was waiting. Its work is then another hint's.
func (p *Recording) hasStarted(waiting *hint) bool {
	return slices.ContainsFunc(p.hints, func(h *hint) bool {
		return h.waiting == nil && h.Place.Kind == pagelog.InRules && h.Rel == waiting.Rel && h.URL == waiting.URL
	})
}

func (p *Recording) judge(h *hint, n needs) Hint {
	if near, ok := p.judgeNearMiss(h); ok {
		return near
	}
	switch {
	case h.waiting != nil && h.waiting.NeedsPress:
		return Hint{Verdict: Waiting, Href: h.waiting.Href, Reason: "it starts when the button goes down on a link"}
	case h.waiting != nil:
		return Hint{Verdict: Waiting, Href: h.waiting.Href, Reason: "it starts when the pointer rests on a link"}
	case h.ignored != nil:
		return Hint{Verdict: Ignored, Reason: h.ignored.Reason, Fix: h.ignored.Fix}
	case h.done != nil && errors.Is(h.done.Err, pagelog.ErrRuledOut):
		return Hint{Verdict: Ignored, Reason: pagelog.ErrRuledOut.Error()}
	case h.redundant != nil:
		return Hint{Verdict: Redundant, Reason: h.redundant.Reason}
	case h.done != nil && errors.Is(h.done.Err, pagelog.ErrHTML):
		return Hint{Verdict: Failed, Reason: h.done.Err.Error()}
	case h.mismatched != nil && !h.used:
		return p.judgeMismatch(h)
	case h.used && h.Rel == "prefetch":
		return Hint{Verdict: Used, Reason: revalidation(h)}
	case h.socket != nil && h.socket.anyOfRace((*socket).isUsed), h.used && h.Rel == "prerender":
		return Hint{Verdict: Used}
	case h.wasted != nil:
		return Hint{Verdict: Unused, Reason: h.wasted.Reason}
	case h.done == nil:
		return Hint{Verdict: Failed, Reason: "it had not finished when the load ended"}
	case h.done.Err != nil && h.fetch != nil && h.fetch.last().status >= http.StatusBadRequest: // for which it may also have been blocked
		status := h.fetch.last().status
		return Hint{Verdict: Failed, Reason: fmt.Sprintf("the server answered %d %s", status, http.StatusText(status))}
	case h.done.Err != nil:
		return Hint{Verdict: Failed, Reason: h.done.Err.Error()}
	case h.used:
		return Hint{Verdict: Used}
	case h.Rel == "prerender":
		return Hint{Verdict: Ready, Reason: "the page waits in a hidden tab"}
	case h.Rel == "prefetch" && h.fetch.last().cache == "hit":
		return Hint{Verdict: Redundant, Reason: "it was in the cache already"}
	case h.Rel == "prefetch":
		return Hint{Verdict: Ready, Reason: cmp.Or(revalidation(h), "it was fetched for a later navigation")}
	case h.fetch != nil && h.fetch.ForCache:
		return p.judgeThroughCache(h)
	case h.fetch != nil:
		return p.idlePreload(h)
	case h.Rel == "preconnect":
		return p.judgeConnection(h, n)
	}
	return p.judgeLookup(h, n)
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
	case n.connections[connection{h.Origin, h.Anonymous}] || !h.socket.anyOfRace((*socket).isReady):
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
