// Package report writes what loads found: as JSON for programs, and as text for people.
package report

import (
	"encoding/json"
	"io"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// version is that of the JSON format. Fields may be added without changing it.
const version = 1

// A Report is the outcome of one command.
type Report struct {
	Version int           `json:"version"`
	Policy  string        `json:"policy"`
	Network string        `json:"network,omitempty"` // the modelled link
	Pages   []result.Page `json:"pages"`

	Spread     *Spread           `json:"spread,omitempty"`
	Budget     []budget.Check    `json:"budget,omitempty"`
	Comparison *audit.Comparison `json:"comparison,omitempty"`
	*audit.Audit

	// Of a journey.
	Prerenders  []result.Prerender   `json:"prerenders,omitempty"`
	Fetches     []journey.Fetch      `json:"fetches,omitempty"`
	Inspections []journey.Inspection `json:"inspections,omitempty"`
}

// Add takes in what a journey has brought about.
func (r *Report) Add(o journey.Outcome) {
	r.Pages, r.Prerenders = append(r.Pages, o.Pages...), append(r.Prerenders, o.Prerenders...)
	r.Fetches, r.Inspections = append(r.Fetches, o.Fetches...), append(r.Inspections, o.Inspections...)
}

// A Spread sums up repeated runs of one page.
type Spread struct {
	Runs             int   `json:"runs"`
	FirstByte        Range `json:"firstByte"`
	RenderReady      Range `json:"renderReady"`
	DOMContentLoaded Range `json:"domContentLoaded"`
	Load             Range `json:"load"`
}

// A Range is one time over all runs.
type Range struct {
	Median result.Millis `json:"median"`
	Min    result.Millis `json:"min"`
	Max    result.Millis `json:"max"`
}

// SpreadOf needs at least one page.
func SpreadOf(pages []result.Page) *Spread {
	var times [4][]result.Millis
	for _, p := range pages {
		n := p.Navigation
		for i, t := range []result.Millis{n.ResponseStart, n.RenderReady, n.DOMContentLoadedEventStart, n.LoadEventStart} {
			times[i] = append(times[i], t)
		}
	}
	over := func(i int) Range { return Range{stats.Median(times[i]), slices.Min(times[i]), slices.Max(times[i])} }
	return &Spread{len(pages), over(0), over(1), over(2), over(3)}
}

// New returns a report without pages.
func New(policy, network string) *Report {
	return &Report{Version: version, Policy: policy, Network: network, Pages: []result.Page{}}
}

// WriteJSON writes the report and nothing else.
func (r *Report) WriteJSON(w io.Writer) error { return encode(w, r, "  ") }

// WriteLine writes it as one line of JSON Lines.
func (r *Report) WriteLine(w io.Writer) error { return encode(w, r, "") }

func encode[R *Report | *Conformance](w io.Writer, r R, indent string) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	return encoder.Encode(r)
}
