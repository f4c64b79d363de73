package overview

import (
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// A Finding is something to mend, with all the pages that have it.
type Finding struct {
	Kind    Kind   `json:"kind"`
	Subject string `json:"subject"`       // a budget's rule, a hint's relation, a kind of request, or a sentence
	URL     string `json:"url,omitempty"` // of the hint, the request or the script

	// Reason and Fix are those on the first of its pages.
	Reason string `json:"reason,omitempty"`
	Fix    string `json:"fix,omitempty"`

	Pages []string `json:"pages"`
}

// A Kind is a sort of finding. A hint's verdict is one too.
type Kind string

// The kinds besides the verdicts.
const (
	OverBudget    Kind = "over budget"
	FailedRequest Kind = "fails"
	Harmful       Kind = "harmful"
	Planned       Kind = "planned" // a change in an audit's plan
	Obstacle      Kind = "obstacle"
	Note          Kind = "note"
)

var byWeight = []Kind{
	OverBudget, FailedRequest, Planned, Harmful, Obstacle,
	Kind(result.Mismatched), Kind(result.Failed), Kind(result.Unused), Kind(result.Ignored), Kind(result.Redundant), Note,
}

type findingKey struct {
	kind         Kind
	subject, url string
}

// addFindings returns how many different ones the page has.
func (b *Builder) addFindings(e Entry) int {
	if b.findings == nil {
		b.findings = map[findingKey]*Finding{}
	}
	seen := map[findingKey]bool{}
	for _, f := range findingsOf(e) {
		key := findingKey{f.Kind, f.Subject, f.URL}
		if seen[key] {
			continue
		}
		seen[key] = true
		if b.findings[key] == nil {
			b.findings[key] = &f
		}
		known := b.findings[key]
		if len(known.Pages) > 0 && e.page() < slices.Min(known.Pages) {
			known.Reason, known.Fix = f.Reason, f.Fix
		}
		known.Pages = append(known.Pages, e.page())
	}
	return len(seen)
}

func findingsOf(e Entry) (all []Finding) {
	for _, c := range e.Budget {
		if c.Over() {
			all = append(all, Finding{Kind: OverBudget, Subject: c.Rule})
		}
	}
	failedHints := map[string]bool{}
	for _, h := range e.Page.Hints {
		if h.Source.Kind != "anchor" && slices.Contains(byWeight, Kind(h.Verdict)) {
			all = append(all, Finding{Kind: Kind(h.Verdict), Subject: h.Rel, URL: h.URL, Reason: h.Reason, Fix: h.Fix})
			failedHints[h.URL] = h.Verdict == result.Failed
		}
	}
	for _, r := range e.Page.Resources {
		if r.Failure() != "" && !r.Blocked && !failedHints[r.Name] {
			all = append(all, Finding{Kind: FailedRequest, Subject: r.Destination, URL: r.Name, Reason: r.Failure()})
		}
	}
	for _, n := range e.Page.Notes {
		if n.URL == e.Page.URL { // an inline script, which other pages have too
			n.URL = ""
		}
		all = append(all, Finding{Kind: Note, Subject: n.Text, URL: n.URL})
	}
	return append(all, adviceOf(e)...)
}

func adviceOf(e Entry) (all []Finding) {
	a := e.Audit
	if a == nil || a.Plan == nil {
		return nil
	}
	for _, c := range slices.Concat(a.Plan.Changes, a.Plan.ByHand) {
		if c != nil {
			all = append(all, Finding{Kind: Planned, Subject: c.Summary})
		}
	}
	for _, f := range a.Hints {
		if f.Effect == stats.Harmful {
			all = append(all, Finding{Kind: Harmful, Subject: f.Rel, URL: f.URL})
		}
	}
	for _, o := range a.Obstacles {
		all = append(all, Finding{Kind: Obstacle, Subject: o.Summary})
	}
	return all
}
