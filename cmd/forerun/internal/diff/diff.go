// Package diff says how a page's load has changed between two versions of its site, and whether that is a regression.
package diff

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
)

// A Diff is one page in two versions.
type Diff struct {
	Before string `json:"before"` // the page's URL in each
	After  string `json:"after"`

	// Regressed says that a figure is past its threshold, that a request which the page needs has begun to fail, or that there is a LazyDelay.
	Regressed bool `json:"regressed"`

	Milestones []Figure  `json:"milestones"`
	Bytes      []Figure  `json:"bytes"`    // the total, and then each kind of resource
	Requests   []Request `json:"requests"` // those that have changed, the weightiest first
	Hints      []Hint    `json:"hints"`    // likewise

	// LazyDelay is how much later the largest image is asked for now that it is lazy, if that is past the threshold.
	// A link that is busy meanwhile hides it from LCP, and a visitor's faster one would not.
	LazyDelay result.Millis `json:"lazyDelay,omitempty"`

	// Remarks are sentences about what else the figures may be due to.
	Remarks []string `json:"remarks,omitempty"`

	BeforePage result.Page `json:"-"` // a typical run of each
	AfterPage  result.Page `json:"-"`
}

// A Side is the runs of one version. It has at least one.
type Side struct {
	Runs []result.Page

	// Lossy says that they differ by the packets that they have lost, and that the nth of either side has lost the same.
	Lossy bool
}

// Of compares two sides that have as many runs.
func Of(before, after Side, thresholds Thresholds) *Diff {
	b, a := audit.Typical(before.Runs), audit.Typical(after.Runs)
	d := &Diff{
		Before: b.URL, After: a.URL, BeforePage: b, AfterPage: a,
		Milestones: milestones(before, after, thresholds.Time), Bytes: sizes(b, a, thresholds.Size),
		Requests: requests(b, a), Hints: hints(b, a), Remarks: remarks(b, a),
	}
	if lcp := d.Milestones[0]; lcp.Outcome != Better {
		d.LazyDelay = lazyDelay(b, a, thresholds.Time)
	}
	d.Regressed = d.Regressions() != nil || d.Broken() != nil || d.LazyDelay > 0
	return d
}

func lazyDelay(before, after result.Page, t Threshold) result.Millis {
	b, a := before.Paint, after.Paint
	delay := a.Phases.LoadDelay - b.Phases.LoadDelay
	if !a.Lazy || b.Lazy || b.URL == "" || !t.passedBy(float64(delay), float64(b.LargestContentfulPaint)) {
		return 0
	}
	return delay
}

// Regressions returns the figures that are past their thresholds.
func (d *Diff) Regressions() (figures []Figure) {
	for _, f := range slices.Concat(d.Milestones, d.Bytes) {
		if f.Outcome == Regressed {
			figures = append(figures, f)
		}
	}
	return figures
}

// Broken returns the requests that the page needs and that have begun to fail. A page is no faster for lacking them.
func (d *Diff) Broken() (broken []Request) {
	for _, r := range d.Requests {
		if r.Breaks {
			broken = append(broken, r)
		}
	}
	return broken
}

func remarks(before, after result.Page) (remarks []string) {
	if from, to := relative(before.URL, before), relative(after.URL, after); fileOf(from) != fileOf(to) {
		remarks = append(remarks, fmt.Sprintf("These are different pages: the tab came to rest on %s before, and on %s after.", from, to))
	}
	b, a := before.Paint, after.Paint
	if b.Element != "" && a.Element != "" && !sameElement(before, after) {
		remarks = append(remarks, fmt.Sprintf("The largest paint was %s, and is now %s.", b.Element, a.Element))
	}
	if doubt := cmp.Or(a.Doubt, b.Doubt); doubt != "" {
		remarks = append(remarks, "Chromium may go on to a larger paint, since not all scripts have run here: "+doubt+".")
	}
	return remarks
}

// sameElement goes by an image's file or a text's size, since the names of classes have hashes in them too.
func sameElement(before, after result.Page) bool {
	b, a := before.Paint, after.Paint
	return b.Element == a.Element || b.Size == a.Size && fileOf(relative(b.URL, before)) == fileOf(relative(a.URL, after))
}
