// Package diff says how a page's load has changed between two versions of its site, and whether that is a regression.
package diff

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
)

// A Diff is one page in two versions.
type Diff struct {
	Before string `json:"before"` // the page's URL in each
	After  string `json:"after"`

	// Regressed says that a figure is past its threshold, that a request which the page needs has begun to fail,
	// that the page has crashed, or that there is a LazyDelay.
	Regressed bool `json:"regressed"`

	// NotCompared says why the page has no figures, if one version of it did not load.
	NotCompared string `json:"notCompared,omitempty"`

	Milestones []Figure  `json:"milestones"`
	Bytes      []Figure  `json:"bytes"`    // the total, and then each kind of resource
	Requests   []Request `json:"requests"` // those that have changed, the weightiest first
	Hints      []Hint    `json:"hints"`    // likewise

	// LazyDelay is how much later the largest image is asked for now that it is lazy, if that is past the threshold.
	// A link that is busy meanwhile hides it from LCP, and a visitor's faster one would not.
	LazyDelay result.Millis `json:"lazyDelay,omitempty"`

	// ScriptErrors are those that are new. Crashed says that with them the page no longer shows its largest element.
	ScriptErrors []result.Note `json:"scriptErrors,omitempty"`
	Crashed      bool          `json:"crashed,omitempty"`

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
	lost := lostLargest(b, a)
	d := &Diff{
		Before: b.URL, After: a.URL, BeforePage: b, AfterPage: a,
		Milestones: milestones(before, after, thresholds.Time, lost), Bytes: sizes(b, a, thresholds.Size),
		Requests: requests(b, a), Hints: hints(b, a), ScriptErrors: newScriptErrors(b, a),
	}
	d.Remarks = d.remarks()
	d.Crashed = d.ScriptErrors != nil && lost
	if lcp := d.Milestones[0]; lcp.Outcome != Better {
		d.LazyDelay = lazyDelay(b, a, thresholds.Time)
	}
	d.Regressed = d.Regressions() != nil || d.Broken() != nil || d.Crashed || d.LazyDelay > 0
	return d
}

// lostLargest reports whether the largest element has given way to one of less than half its size.
func lostLargest(before, after result.Page) bool {
	return after.Paint.Size*2 < before.Paint.Size && !sameElement(before, after)
}

// newScriptErrors goes by the scripts' files, since a build changes their lines and the names in their errors.
func newScriptErrors(before, after result.Page) (errors []result.Note) {
	known := map[string]int{}
	for _, n := range before.Notes {
		if n.ScriptFailed {
			known[fileOf(relative(n.URL, before))]++
		}
	}
	for _, n := range after.Notes {
		if !n.ScriptFailed {
			continue
		}
		file := fileOf(relative(n.URL, after))
		known[file]--
		if known[file] < 0 {
			errors = append(errors, n)
		}
	}
	return errors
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

func (d *Diff) remarks() (remarks []string) {
	before, after := d.BeforePage, d.AfterPage
	asked, from, to := relative(after.Navigation.Name, after), relative(before.URL, before), relative(after.URL, after)
	if fileOf(from) != fileOf(to) {
		remarks = append(remarks, fmt.Sprintf("These are different pages: the tab came to rest on %s before, and on %s after.", from, to))
	} else if strings.HasPrefix(asked, "/") && strings.TrimSuffix(fileOf(asked), "/") != strings.TrimSuffix(fileOf(to), "/") {
		remarks = append(remarks, fmt.Sprintf("%s leads to %s, which is what was compared.", asked, to))
	}
	b, a := before.Paint, after.Paint
	if a.Element != "" && lostLargest(before, after) {
		remarks = append(remarks, fmt.Sprintf("The largest paint was %s, and is now %s, of less than half its size. Check that the page is whole.", b.Element, a.Element))
	} else if b.Element != "" && a.Element != "" && !sameElement(before, after) {
		remarks = append(remarks, fmt.Sprintf("The largest paint was %s, and is now %s.", b.Element, a.Element))
	}
	if i := slices.IndexFunc(d.Requests, Request.isUnreachable); i >= 0 {
		remarks = append(remarks, d.Requests[i].After.URL+" is new and cannot be reached offline, so what it costs is not measured.")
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
