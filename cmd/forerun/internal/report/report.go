// Package report writes what loads found: as JSON for programs, and as text for people.
package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/diff"
	"github.com/forerun-project/forerun/cmd/forerun/internal/escape"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/overview"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/cmd/forerun/internal/verify"
)

// version is that of the JSON format. Fields may be added without changing it.
const version = 1

// A Report is the outcome of one command.
type Report struct {
	Version int     `json:"version"`
	Policy  string  `json:"policy"`
	Network string  `json:"network,omitempty"` // the modelled link
	Clock   Clock   `json:"clock,omitempty"`
	CPU     float64 `json:"cpu,omitempty"` // how many times slower all work was made, unless 1

	Insecure bool     `json:"insecure,omitempty"` // certificates were not checked
	Blocked  []string `json:"blocked,omitempty"`  // the patterns

	// Shard is the part of the targets that it is from, as I/N. Target is the file or folder, for one of many that are each served by themselves.
	Shard  string `json:"shard,omitempty"`
	Target string `json:"target,omitempty"`

	Pages []result.Page `json:"pages"`

	Spread     *Spread           `json:"spread,omitempty"`
	Budget     []budget.Check    `json:"budget,omitempty"`
	Comparison *audit.Comparison `json:"comparison,omitempty"`
	*audit.Audit

	Verification *verify.Verification `json:"verification,omitempty"`

	// ThirdParties are those of the last page. Only an audit has their costs.
	ThirdParties []audit.ThirdParty `json:"thirdParties,omitempty"`

	// Of a diff, whose pages are each one's before and after.
	Diffs      []*diff.Diff     `json:"diffs,omitempty"`
	Thresholds *diff.Thresholds `json:"thresholds,omitempty"`

	// Of many pages. Parts are their own reports, in the order of the rows' indexes, if they are to be shown in HTML.
	Overview *overview.Overview `json:"overview,omitempty"`
	Parts    []*Report          `json:"-"`

	// Warnings have gone to the standard error too. Only Markdown and HTML repeat them.
	Warnings []string `json:"-"`

	// Of a journey.
	Prerenders  []result.Prerender   `json:"prerenders,omitempty"`
	Fetches     []journey.Fetch      `json:"fetches,omitempty"`
	Inspections []journey.Inspection `json:"inspections,omitempty"`
}

// A Clock says what the times were measured on.
type Clock string

// The clocks.
const (
	RealClock    Clock = "real"
	VirtualClock Clock = "virtual"
)

// Blank returns a report of the same conditions, without pages.
func (r *Report) Blank() *Report {
	blank := New(r.Policy, r.Network)
	blank.Clock, blank.CPU = r.Clock, r.CPU
	blank.Insecure, blank.Blocked = r.Insecure, r.Blocked
	blank.Shard = r.Shard
	return blank
}

// MeasuredOn is for a report that may have had to do with the real clock, since its page did not load.
func (r *Report) MeasuredOn(clock Clock) {
	r.Clock = clock
	if clock == RealClock {
		r.CPU = 0
	}
}

// Conditions says in a few words what the times were measured under.
func (r *Report) Conditions() string {
	text := r.Policy + " policy"
	if r.Network != "" {
		text += "; link " + r.Network
	}
	if r.Clock == VirtualClock {
		text += "; virtual clock"
	}
	if r.CPU != 0 {
		text += fmt.Sprintf("; CPU time × %g", r.CPU)
	}
	if r.Blocked != nil {
		text += "; blocked: " + strings.Join(r.Blocked, " ")
	}
	if r.Insecure {
		text += "; certificates not checked"
	}
	return text
}

// Measured returns the page where the tab has ended. Over several runs each of its times is their median. The report must have a page.
func (r *Report) Measured() result.Page {
	page := r.Pages[len(r.Pages)-1]
	if s := r.Spread; s != nil {
		n := &page.Navigation
		n.ResponseStart = s.FirstByte.Median
		n.RenderReady = s.RenderReady.Median
		n.DOMContentLoadedEventStart = s.DOMContentLoaded.Median
		n.LoadEventStart = s.Load.Median
		page.Paint.FirstContentfulPaint, page.Paint.LargestContentfulPaint = s.FCP.Median, s.LCP.Median
	}
	return page
}

// Entry returns what an overview takes of the report, which must have a page.
func (r *Report) Entry() overview.Entry {
	return overview.Entry{Name: r.Target, Page: r.Measured(), Budget: r.Budget, Audit: r.Audit}
}

// Add takes in what a journey has brought about.
func (r *Report) Add(o journey.Outcome) {
	r.Pages, r.Prerenders = append(r.Pages, o.Pages...), append(r.Prerenders, o.Prerenders...)
	r.Fetches, r.Inspections = append(r.Fetches, o.Fetches...), append(r.Inspections, o.Inspections...)
}

// A Spread sums up repeated runs of one page.
type Spread struct {
	Runs             int   `json:"runs"`
	FCP              Range `json:"fcp"` // a run that has not painted counts as 0
	LCP              Range `json:"lcp"`
	FirstByte        Range `json:"firstByte"`
	RenderReady      Range `json:"renderReady"`
	DOMContentLoaded Range `json:"domContentLoaded"`
	Load             Range `json:"load"`

	// Unstable is set if runs on the real clock differ too much for their median to be trusted.
	Unstable bool `json:"unstable,omitempty"`
}

// A Range is one time over all runs.
type Range struct {
	Median result.Millis `json:"median"`
	Min    result.Millis `json:"min"`
	Max    result.Millis `json:"max"`
}

// wide reports whether the runs differ by over a tenth, and by enough for a visitor to notice.
func (r Range) wide() bool {
	const leastMillis, share = 50, 0.1
	return r.Max-r.Min > max(leastMillis, share*r.Median)
}

// SpreadOf needs at least one page.
func SpreadOf(pages []result.Page, clock Clock) *Spread {
	var times [6][]result.Millis
	for _, p := range pages {
		n := p.Navigation
		for i, t := range []result.Millis{
			n.ResponseStart, n.RenderReady, n.DOMContentLoadedEventStart, n.LoadEventStart, p.Paint.FirstContentfulPaint, p.Paint.LargestContentfulPaint,
		} {
			times[i] = append(times[i], t)
		}
	}
	over := func(i int) Range { return Range{stats.Median(times[i]), slices.Min(times[i]), slices.Max(times[i])} }
	s := &Spread{Runs: len(pages), FirstByte: over(0), RenderReady: over(1), DOMContentLoaded: over(2), Load: over(3), FCP: over(4), LCP: over(5)}
	s.Unstable = clock == RealClock && slices.ContainsFunc([]Range{s.FirstByte, s.RenderReady, s.DOMContentLoaded, s.Load, s.FCP, s.LCP}, Range.wide)
	return s
}

// New returns a report without pages.
func New(policy, network string) *Report {
	return &Report{Version: version, Policy: policy, Network: network, Pages: []result.Page{}}
}

// WriteJSON writes the report and nothing else.
func (r *Report) WriteJSON(w io.Writer) error { return escape.WriteJSON(w, r, "  ") }

// WriteLine writes it as one line of JSON Lines.
func (r *Report) WriteLine(w io.Writer) error { return escape.WriteJSON(w, r, "") }
