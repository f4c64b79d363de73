// Package overview sums up the loads or the audits of many pages.
package overview

import (
	"cmp"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
)

// An Overview has the worst page first, and the finding that is on most pages.
type Overview struct {
	Pages    []Row     `json:"pages"`
	Findings []Finding `json:"findings"`
}

// An Entry is all that is known of one page. Audit may be nil.
type Entry struct {
	Name   string // as in a row
	Page   result.Page
	Budget []budget.Check
	Audit  *audit.Audit
}

// A Row is one page. A paint that it lacks is 0.
type Row struct {
	URL      string        `json:"url"`
	Name     string        `json:"name,omitempty"`  // the file or folder, if the URL does not tell it from others
	Error    string        `json:"error,omitempty"` // why it did not load
	FCP      result.Millis `json:"fcp"`
	LCP      result.Millis `json:"lcp"`
	Load     result.Millis `json:"load"`
	Bytes    int64         `json:"bytes"`
	Requests int           `json:"requests"`
	Findings int           `json:"findings"`

	// Rules is how many of a budget's apply to it, and Broken how many of those it has not passed.
	Rules  int `json:"rules,omitempty"`
	Broken int `json:"broken,omitempty"`

	// PlannedLCP is that with its plan, if it has been audited.
	PlannedLCP *result.Millis `json:"plannedLcp,omitempty"`

	// Index is its place among the entries that were added.
	Index int `json:"-"`
}

// page returns what findings call it.
func (e Entry) page() string { return cmp.Or(e.Name, e.Page.URL) }

// A Builder takes entries one by one, and keeps only their rows and findings. The zero value is ready.
type Builder struct {
	rows     []Row
	findings map[findingKey]*Finding
}

// Add takes one more page.
func (b *Builder) Add(e Entry) {
	p := e.Page
	row := Row{
		URL: p.URL, Name: e.Name, Error: p.Error, FCP: p.Paint.FirstContentfulPaint, LCP: p.Paint.LargestContentfulPaint, Load: p.Navigation.LoadEventStart,
		Rules: len(e.Budget), Index: len(b.rows),
	}
	for _, r := range p.Requests() {
		if !r.Blocked && r.Name != "" {
			row.Bytes += r.TransferSize
			row.Requests++
		}
	}
	for _, c := range e.Budget {
		if !c.Passed {
			row.Broken++
		}
	}
	if e.Audit != nil && e.Audit.Plan != nil {
		row.PlannedLCP = &e.Audit.Plan.After.LCP
	}
	if p.Error == "" {
		row.Findings = b.addFindings(e)
	}
	b.rows = append(b.rows, row)
}

// Overview returns that of the entries so far. It does not depend on their order.
func (b *Builder) Overview() *Overview {
	o := &Overview{Pages: append([]Row{}, b.rows...), Findings: []Finding{}}
	slices.SortFunc(o.Pages, func(a, b Row) int {
		return cmp.Or(b.gravity()-a.gravity(), cmp.Compare(b.LCP, a.LCP), cmp.Compare(b.Load, a.Load), cmp.Compare(a.URL, b.URL), cmp.Compare(a.Name, b.Name))
	})
	for _, f := range b.findings {
		slices.Sort(f.Pages)
		o.Findings = append(o.Findings, *f)
	}
	slices.SortFunc(o.Findings, func(a, b Finding) int {
		return cmp.Or(len(b.Pages)-len(a.Pages), slices.Index(byWeight, a.Kind)-slices.Index(byWeight, b.Kind),
			cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.URL, b.URL))
	})
	return o
}

// gravity ranks what is worse than being slow.
func (r Row) gravity() int {
	switch {
	case r.Error != "":
		return 3
	case r.Broken > 0:
		return 2
	case r.LCP == 0:
		return 1
	}
	return 0
}
