package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// maxCandidates bounds the hints that are tried.
const maxCandidates = 6

// A candidate is a hint that the page lacks.
type candidate struct {
	result.Hint
	trial *Trial
}

func blocksRendering(r result.Resource, p result.Page) bool {
	return r.ResponseEnd <= p.Navigation.RenderReady && (r.Destination == "style" && r.Priority != "idle" || r.Destination == "script" && r.Priority == "medium")
}

// candidatesFor looks at what is found late and is waited for: by the first rendering, or among the last before the load event.
// Another origin's gets a preconnect, which outlasts changes to its URLs, and the page's own a preload.
func candidatesFor(p result.Page, existing []result.Hint) (candidates []*candidate) {
	n := p.Navigation
	late := n.ResponseEnd + max(20, (n.ConnectEnd-n.ConnectStart)/4)
	resources := slices.Clone(p.Resources)
	slices.SortStableFunc(resources, func(a, b result.Resource) int {
		blocking := map[bool]int{true: -1}
		return cmp.Or(blocking[blocksRendering(a, p)]-blocking[blocksRendering(b, p)], cmp.Compare(b.ResponseEnd, a.ResponseEnd))
	})
	for _, r := range resources {
		critical := blocksRendering(r, p) || r.ResponseEnd <= n.LoadEventStart && (r.Destination == "font" || r.ResponseEnd >= n.LoadEventStart*0.9)
		if r.StartTime < late || !critical || r.Speculative || r.ResponseStatus/100 != 2 {
			continue
		}
		h := hintFor(r, p)
		same := func(other result.Hint) bool {
			return other.URL == h.URL && !forHost(h) && !ForLater(other) || other.Rel == "preconnect" && h.Rel == other.Rel && originOf(other.URL) == originOf(h.URL)
		}
		tried := slices.ContainsFunc(candidates, func(c *candidate) bool { return c.Fix == h.Fix })
		if h.Rel != "" && !tried && !slices.ContainsFunc(existing, same) && len(candidates) < maxCandidates {
			candidates = append(candidates, &candidate{Hint: h})
		}
	}
	return candidates
}

func hintFor(r result.Resource, p result.Page) result.Hint {
	h := result.Hint{Verdict: result.Used, Source: result.Source{Kind: "suggestion", URL: p.URL}}
	own := originOf(p.URL)
	crossOrigin := map[string]string{"anonymous": " crossorigin", "use-credentials": ` crossorigin="use-credentials"`}[r.CrossOrigin]
	if at := originOf(r.Name); at != own {
		if r.CrossOrigin != "anonymous" {
			crossOrigin = ""
		}
		h.Rel = "preconnect"
		h.URL = at + "/"
		h.Fix = fmt.Sprintf(`<link rel="preconnect" href="%s"%s>`, html.EscapeString(at), crossOrigin)
		return h
	}
	if r.Integrity != "" {
		crossOrigin += fmt.Sprintf(` integrity="%s"`, html.EscapeString(r.Integrity))
	}
	href := strings.TrimPrefix(r.Name, own)
	if strings.HasPrefix(href, "//") {
		href = r.Name
	}
	if slices.Contains([]string{"style", "script", "font", "image"}, r.Destination) {
		h.Rel = "preload"
		h.As = r.Destination
		h.URL = r.Name
		h.Fix = fmt.Sprintf(`<link rel="preload" as="%s" href="%s"%s>`, h.As, html.EscapeString(href), crossOrigin)
	}
	return h
}

// choose returns the candidates that helped, the best first. Remedies for one chain of requests overlap,
// so where a preconnect brings rendering forward, preloads that would only do the same wait for the next audit.
func choose(candidates []*candidate, asIs *Trial) (chosen []Finding) {
	for _, c := range candidates {
		f := Finding{Hint: c.Hint}
		f.price(asIs, c.trial)
		if f.Effect == stats.Helps {
			chosen = append(chosen, f)
		}
	}
	if slices.ContainsFunc(chosen, func(f Finding) bool { return forHost(f.Hint) && f.Saving.render == stats.Helps }) {
		chosen = slices.DeleteFunc(chosen, func(f Finding) bool { return !forHost(f.Hint) && f.Saving.render == stats.Helps })
	}
	slices.SortStableFunc(chosen, func(a, b Finding) int { return cmp.Compare(b.Saving.total(), a.Saving.total()) })
	return chosen
}

// asLink returns a tag or a header, as a Fix has it, as the value of a Link header. It returns "" for "".
func asLink(fix, base string) string {
	if value, ok := strings.CutPrefix(fix, "Link: "); ok || fix == "" {
		return value
	}
	tags := html.NewTokenizer(strings.NewReader(fix))
	tags.Next()
	var href, parameters string
	for _, a := range tags.Token().Attr {
		if a.Key == "href" {
			href = a.Val
		} else {
			parameters += fmt.Sprintf("; %s=%q", a.Key, a.Val)
		}
	}
	if page, err := weburl.Parse(base); err == nil && href != "" {
		if u, err := page.Resolve(href); err == nil {
			href = u.String()
		}
	}
	return "<" + href + ">" + parameters
}
