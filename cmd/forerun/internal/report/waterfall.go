package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
)

// A phase is one part of a bar. Each has a glyph of its own, so that a waterfall needs no colour.
type phase struct {
	name         string
	ascii, block string
	style        style
	span         func(result.Resource) (start, end result.Millis)
}

// Later phases are drawn over earlier ones.
var phases = []phase{
	{"queued", ".", "·", dim, func(r result.Resource) (_, _ result.Millis) { return r.StartTime, r.ResponseEnd }},
	{"redirect", "r", "▪", red, func(r result.Resource) (_, _ result.Millis) { return r.RedirectStart, r.RedirectEnd }},
	{"DNS", "d", "▪", cyan, func(r result.Resource) (_, _ result.Millis) { return r.DomainLookupStart, r.DomainLookupEnd }},
	{"TCP", "c", "▪", yellow, func(r result.Resource) (_, _ result.Millis) { return r.ConnectStart, r.ConnectEnd }},
	{"TLS", "s", "▪", magenta, func(r result.Resource) (_, _ result.Millis) { return r.SecureConnectionStart, r.ConnectEnd }},
	{"waiting", "-", "▒", green, func(r result.Resource) (_, _ result.Millis) { return r.RequestStart, r.ResponseEnd }},
	{"download", "#", "█", blue, func(r result.Resource) (_, _ result.Millis) { return r.ResponseStart, r.ResponseEnd }},
}

func (t *Terminal) glyph(p *phase) string {
	if t.color {
		return p.block
	}
	return p.ascii
}

// Waterfall writes a bar for each request of a page, on an axis that runs at least to end.
func (t *Terminal) Waterfall(title string, p result.Page, end result.Millis) {
	rows := p.Requests()
	var bytes int64
	nameWidth := 0
	for _, r := range rows {
		bytes += r.TransferSize
		nameWidth = max(nameWidth, columns(shortURL(r.Name, p.URL)))
	}
	end = max(end, End(p), 1)
	figures := func(r result.Resource) string {
		return fmt.Sprintf(" %3s %7s %8s ", statusCell(r), size(r.TransferSize), duration(max(r.ResponseEnd-r.StartTime, 0)))
	}
	if t.width < 70 {
		figures = func(r result.Resource) string { return fmt.Sprintf(" %3s ", statusCell(r)) }
	}
	nameWidth = min(max(nameWidth, 12), t.width*3/10)
	left := 2 + nameWidth + len(figures(result.Resource{}))
	a := axis{cells: t.width - left, end: end, marks: marksOf(p)}

	t.heading(title, count(len(rows), "request")+", "+size(bytes))
	t.line(fit("", left), t.paint(dim, fmt.Sprintf("0%*s", a.cells-1, duration(end))))
	for _, r := range rows {
		tone := plain
		if r.Failed() {
			tone = red
		}
		t.line(roleOf(r), t.paint(tone, fit(shortURL(r.Name, p.URL), nameWidth)+fit(figures(r), left-2-nameWidth)), t.bar(a, r))
		t.paragraph("    ", red, r.Error)
	}
	t.legend()
}

// End returns when the last thing happened on a page.
func End(p result.Page) result.Millis {
	end := max(p.Navigation.ResponseEnd, p.Navigation.LoadEventStart)
	end = max(end, onTimeline(p, p.Paint.FirstContentfulPaint), onTimeline(p, p.Paint.LargestContentfulPaint))
	for _, r := range p.Resources {
		end = max(end, r.StartTime, r.ResponseEnd)
	}
	return end
}

func statusCell(r result.Resource) string {
	if r.Blocked {
		return "OFF"
	} else if r.ResponseStatus == 0 {
		return "ERR"
	}
	return fmt.Sprint(r.ResponseStatus)
}

type axis struct {
	cells int
	end   result.Millis
	marks []mark
}

// A mark is a line down the waterfall. Where two fall together the later one in a list shows.
type mark struct {
	glyph, name string
	at          result.Millis
}

func marksOf(p result.Page) []mark {
	return []mark{
		{"|", "load", p.Navigation.LoadEventStart},
		{"F", "first paint", onTimeline(p, p.Paint.FirstContentfulPaint)},
		{"L", "largest paint", onTimeline(p, p.Paint.LargestContentfulPaint)},
	}
}

// markAt returns the glyph of a cell that no bar covers.
func (a axis) markAt(cell int) string {
	for _, m := range slices.Backward(a.marks) {
		if m.at > 0 && a.cell(m.at) == cell {
			return m.glyph
		}
	}
	return " "
}

// roleOf returns the two columns before a resource's name.
func roleOf(r result.Resource) string {
	role := []byte("  ")
	if r.Critical {
		role[0] = '*'
	}
	if r.RenderBlocking {
		role[1] = '!'
	}
	return string(role)
}

func (a axis) cell(at result.Millis) int {
	return min(int(math.Round(float64(at/a.end)*float64(a.cells-1))), a.cells-1)
}

func (t *Terminal) bar(a axis, r result.Resource) string {
	r.ResponseEnd = cmp.Or(r.ResponseEnd, a.end)
	cells := make([]*phase, a.cells)
	for i := range phases {
		start, end := phases[i].span(r)
		if start == 0 && i > 0 && phases[i].name != "redirect" {
			continue // it never began
		}
		last := a.cell(end)
		if phases[i].name == "download" || i == 0 {
			last++ // so that the shortest request still shows
		}
		for c := a.cell(start); c < last; c++ {
			cells[c] = &phases[i]
		}
	}
	var b strings.Builder
	for c := 0; c < a.cells; c++ {
		switch p := cells[c]; {
		case p != nil:
			run := 1
			for ; c+1 < a.cells && cells[c+1] == p; c++ {
				run++
			}
			b.WriteString(t.paint(p.style, strings.Repeat(t.glyph(p), run)))
		case a.markAt(c) != " ":
			b.WriteString(t.paint(dim, a.markAt(c)))
		default:
			b.WriteByte(' ')
		}
	}
	return b.String()
}

func (t *Terminal) legend() {
	line, used := "", 0
	add := func(glyph string, s style, name string) {
		if used+len(name)+4 > t.width {
			t.line(line)
			line, used = "", 0
		}
		line, used = line+"  "+t.paint(s, glyph)+" "+t.paint(dim, name), used+len(name)+4
	}
	for i, p := range phases {
		add(t.glyph(&phases[i]), p.style, p.name)
	}
	for _, m := range marksOf(result.Page{}) {
		add(m.glyph, dim, m.name)
	}
	add("*", plain, "the largest paint waited for it")
	add("!", plain, "it blocked rendering")
	t.line(line)
}
