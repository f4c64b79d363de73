package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/diff"
)

// This file has the differences between two versions of a site.

// Diffs writes each page's verdict, and then what has changed.
func (t *Terminal) Diffs(r *Report) {
	for _, d := range r.Diffs {
		t.paragraph("", bold, diffHeadline(r, d))
		for _, remark := range d.Remarks {
			t.paragraph("", yellow, remark)
		}
		t.sections(diffSections(d)...)
		t.Gap()
	}
	t.paragraph("", dim, diffMethod(r))
}

// diffMethod says how the figures were measured and judged.
func diffMethod(r *Report) string {
	text := r.Conditions() + ". A regression is LCP, FCP or load later by " + moreThan(r.Thresholds.Time, budget.Millis) +
		", or bytes up by " + moreThan(r.Thresholds.Size, budget.Bytes) + "."
	isInconclusive := func(f diff.Figure) bool { return f.Outcome == diff.Inconclusive }
	if slices.ContainsFunc(r.Diffs, func(d *diff.Diff) bool { return slices.ContainsFunc(d.Milestones, isInconclusive) }) {
		text += " " + inconclusiveAdvice(r)
	}
	return text
}

func moreThan(t diff.Threshold, unit budget.Unit) string {
	var parts []string
	if t.Amount > 0 {
		parts = append(parts, figure(t.Amount, unit))
	}
	if t.Percent > 0 {
		parts = append(parts, fmt.Sprintf("%g%%", t.Percent))
	}
	if parts == nil {
		return "anything"
	}
	return "more than " + list(parts)
}

// diffHeadline names the page if the report has several.
func diffHeadline(r *Report, d *diff.Diff) string {
	on := ""
	if len(r.Diffs) > 1 {
		on = " on " + shortURL(d.After, d.After)
	}
	if d.NotCompared != "" {
		return "Not compared" + on + ": " + d.NotCompared + "."
	}
	if d.Regressed {
		return "Regression" + on + ": " + Regression(d) + "."
	}
	var moves []string
	for _, f := range append(slices.Clone(d.Milestones[:diff.Deciding]), d.Bytes[0]) {
		if f.Outcome != diff.Same {
			moves = append(moves, movement(f))
		}
	}
	if moves == nil {
		return "No regression" + on + ": the milestones and the bytes are within the thresholds."
	}
	return "No regression" + on + ": " + list(moves) + "."
}

// Regression says why a diff is one, as the end of a sentence.
func Regression(d *diff.Diff) string {
	var reasons []string
	if d.Crashed {
		reasons = append(reasons, "after a new error in a script the page no longer shows "+d.BeforePage.Paint.Element)
	}
	if broken := d.Broken(); broken != nil {
		reason := shortURL(broken[0].After.URL, d.After) + " now fails"
		if broken[0].Before == nil {
			reason = shortURL(broken[0].After.URL, d.After) + " is new, and fails"
		}
		if len(broken) > 1 {
			reason = fmt.Sprintf("%s and %d more now fail", shortURL(broken[0].After.URL, d.After), len(broken)-1)
		}
		reasons = append(reasons, reason)
	}
	for _, f := range d.Regressions() {
		reasons = append(reasons, movement(f))
	}
	if d.LazyDelay > 0 {
		reasons = append(reasons, "the largest image, now lazy, is asked for "+duration(d.LazyDelay)+" later")
	}
	return list(reasons)
}

func movement(f diff.Figure) string {
	by := figure(math.Abs(f.Growth()), f.Unit)
	switch {
	case f.Outcome == diff.Inconclusive:
		return f.Name + " is inconclusive"
	case f.Outcome == diff.OtherElement:
		return f.Name + " is now that of a smaller element"
	case f.Unit == budget.Bytes && f.Growth() > 0:
		return "the page is " + by + " larger"
	case f.Unit == budget.Bytes:
		return "the page is " + by + " smaller"
	case f.After == 0:
		return f.Name + " never comes"
	case f.Before == 0:
		return f.Name + " now comes"
	case f.Growth() > 0:
		return f.Name + " is " + by + " later"
	}
	return f.Name + " is " + by + " sooner"
}

func diffSections(d *diff.Diff) []section {
	if d.NotCompared != "" {
		return nil
	}
	sections := []section{figuresSection("Milestones", d.Milestones), figuresSection("Bytes", d.Bytes)}
	if len(d.Requests) > 0 {
		sections = append(sections, changedRequestsSection(d))
	}
	if len(d.Hints) > 0 {
		sections = append(sections, changedHintsSection(d))
	}
	errors := section{Title: "New errors in scripts", brief: 5, Columns: []column{{"place", literalColumn}}}
	for _, n := range d.ScriptErrors {
		errors.Rows = append(errors.Rows, row{Cells: []string{fileAndLine(n.URL, n.Line)}, Note: n.Text})
	}
	return append(sections, errors.unlessEmpty()...)
}

var outcomeStyles = map[diff.Outcome]style{diff.Better: green, diff.Regressed: red, diff.Worse: yellow, diff.TradedOff: yellow, diff.OtherElement: yellow, diff.Inconclusive: yellow}

// signed writes a growth with its sign, or "" if it is too small to show.
func signed(growth float64, unit budget.Unit) string {
	switch {
	case growth >= 0.5:
		return "+" + figure(growth, unit)
	case growth <= -0.5:
		return "-" + figure(-growth, unit)
	}
	return ""
}

func figuresSection(title string, figures []diff.Figure) section {
	s := section{Title: title, Columns: []column{{"", wordColumn}, {"before", numberColumn}, {"after", numberColumn}, {"change", numberColumn}, {"", verdictColumn}}}
	for _, f := range figures {
		r := row{Cells: []string{f.Name, figure(f.Before, f.Unit), figure(f.After, f.Unit), signed(f.Growth(), f.Unit), ""}, tone: outcomeStyles[f.Outcome]}
		if f.Unit == budget.Millis && (f.Before == 0 || f.After == 0) {
			copy(r.Cells[1:], []string{durationOrNever(result.Millis(f.Before)), durationOrNever(result.Millis(f.After)), ""})
		}
		if f.Outcome != diff.Same {
			r.Cells[4] = string(f.Outcome)
		}
		s.Rows = append(s.Rows, r)
	}
	return s.withoutEmptyColumns()
}

var changeStyles = map[diff.Change]style{
	diff.Fails: red, diff.New: yellow, diff.Larger: yellow, diff.Blocking: yellow, diff.Later: yellow, diff.Gone: green, diff.Smaller: green, diff.Sooner: green,
}

func changedRequestsSection(d *diff.Diff) section {
	s := section{Title: "Requests", Detail: fmt.Sprint(len(d.Requests), " changed"), brief: 15, Columns: []column{
		{"", verdictColumn}, {"file", literalColumn}, {"size", numberColumn}, {"change", numberColumn}, {"done at", numberColumn}, {"change", numberColumn},
	}}
	for _, r := range d.Requests {
		var changes []string
		for _, c := range r.Changes {
			changes = append(changes, string(c))
		}
		latest, page := r.Latest(), d.After
		if r.After == nil {
			page = d.Before
		}
		cells := []string{strings.Join(changes, ", "), shortURL(latest.URL, page), size(latest.Bytes), "", durationOrNever(latest.End), ""}
		if r.Before != nil && r.After != nil && r.After.End > 0 {
			cells[3] = signed(float64(r.After.Bytes-r.Before.Bytes), budget.Bytes)
			cells[5] = signed(float64(r.After.End-r.Before.End), budget.Millis)
		}
		s.Rows = append(s.Rows, row{Cells: cells, Note: requestNote(r), tone: changeStyles[r.Changes[0]]})
	}
	return s.withoutEmptyColumns()
}

func requestNote(r diff.Request) string {
	switch f := r.After; {
	case f == nil:
	case f.Failure != "":
		return f.Failure
	case f.RenderBlocking && (r.Before == nil || !r.Before.RenderBlocking):
		return "It blocks rendering."
	case f.Critical && r.Before != nil && slices.Contains(r.Changes, diff.Later) && f.Start-r.Before.Start > (f.End-r.Before.End)/2:
		return "The largest paint waits for it, and it starts " + duration(f.Start-r.Before.Start) + " later."
	case f.Critical && r.Changes[0] != diff.Smaller && r.Changes[0] != diff.Sooner:
		return "The largest paint waits for it."
	}
	return ""
}

func changedHintsSection(d *diff.Diff) section {
	s := section{Title: "Hints", Detail: fmt.Sprint(len(d.Hints), " changed"), brief: 15, Columns: []column{{"hint", literalColumn}, {"before", wordColumn}, {"after", verdictColumn}}}
	word := func(v result.Verdict) string {
		if v == "" {
			return "absent"
		}
		return string(v)
	}
	for _, h := range d.Hints {
		r := row{Cells: []string{h.Rel + " " + shortURL(h.URL, d.After), word(h.Before), word(h.After)}, Note: h.Reason, tone: verdictStyles[h.After]}
		if h.Fix != "" {
			r.Note += "; fix: " + h.Fix
		}
		s.Rows = append(s.Rows, r)
	}
	return s
}
