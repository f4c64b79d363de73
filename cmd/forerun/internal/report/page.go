package report

import (
	"cmp"
	"fmt"
	"path"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
)

// Page writes one load: its phases, its waterfall and its hints.
func (t *Terminal) Page(r *Report, p result.Page) {
	status := t.paint(red, "no response")
	if p.Status != 0 {
		status = t.paint(statusStyle(p.Status), fmt.Sprint(p.Status)) + " " + p.Navigation.NextHopProtocol
	}
	t.line(t.paint(bold, shorten(Clean(p.URL), t.width-15)), "  ", status)
	setting := r.Conditions()
	if p.Renderer.PID != 0 {
		setting += "; sandbox: " + cmp.Or(strings.Join(p.Renderer.Sandbox, ", "), "none")
	}
	if start := p.Navigation.ActivationStart; start > 0 {
		setting += "; prerendered, and swapped in at " + duration(start)
	}
	t.paragraph("", dim, setting)
	if p.Status == 0 {
		return
	}
	t.paints(p)
	t.phases(p.Navigation)
	t.Waterfall("Waterfall", p, 0)
	t.Hints(p)
	t.notes(p)
}

func statusStyle(status int) style {
	if status >= 400 {
		return red
	}
	return green
}

func (t *Terminal) phases(n result.Navigation) {
	t.line()
	t.line(t.paint(bold, fit("Navigation", 20)), t.paint(dim, fmt.Sprintf("%10s%10s", "took", "done at")))
	phase := func(name string, start, end result.Millis) {
		if end > 0 {
			t.line("  ", fit(name, 18), fmt.Sprintf("%10s%10s", duration(end-start), duration(end)))
		}
	}
	phase(count(n.RedirectCount, "redirect"), n.RedirectStart, n.RedirectEnd)
	phase("DNS lookup", n.DomainLookupStart, n.DomainLookupEnd)
	phase("TCP connect", n.ConnectStart, cmp.Or(n.SecureConnectionStart, n.ConnectEnd))
	if n.SecureConnectionStart > 0 {
		phase("TLS handshake", n.SecureConnectionStart, n.ConnectEnd)
	}
	phase("first byte", n.RequestStart, n.ResponseStart)
	phase("document", n.ResponseStart, n.ResponseEnd)
	for _, m := range milestones(n) {
		t.line("  ", t.paint(bold, fit(m.name, 18)+fmt.Sprintf("%20s", durationOrNever(m.at))))
	}
}

type milestone struct {
	name string
	at   result.Millis
}

func milestones(n result.Navigation) []milestone {
	return []milestone{{"render ready", n.RenderReady}, {"DOMContentLoaded", n.DOMContentLoadedEventStart}, {"load", n.LoadEventStart}}
}

var verdictStyles = map[result.Verdict]style{
	result.Used: green, result.Ready: cyan, result.Unused: yellow, result.Redundant: yellow, result.Ignored: yellow,
	result.Mismatched: red, result.Failed: red, result.Unknown: dim,
}

// Hints writes each hint's place and verdict, and for one that went wrong the cause and the fix.
func (t *Terminal) Hints(p result.Page) {
	var written []result.Hint
	placeWidth, linkHosts := 0, 0
	for _, h := range p.Hints {
		if h.Source.Kind != "anchor" {
			written, placeWidth = append(written, h), max(placeWidth, columns(place(h.Source)))
		} else if h.Verdict == result.Ready || h.Verdict == result.Used {
			linkHosts++
		}
	}
	t.heading("Hints", "")
	if len(written) == 0 {
		t.line("  none")
	}
	placeWidth = min(placeWidth, t.width/4)
	for _, h := range written {
		what := h.Rel + " " + shortURL(h.URL, p.URL)
		if h.Legacy {
			what += " (legacy)"
		}
		t.line("  ", fit(place(h.Source), placeWidth), "  ", t.paint(verdictStyles[h.Verdict], fit(string(h.Verdict), 10)), "  ", shorten(what, t.width-placeWidth-16))
		reason := h.Reason
		if h.WastedBytes > 0 {
			reason += " (" + size(h.WastedBytes) + " wasted)"
		}
		t.paragraph("    ", dim, reason)
		if h.Fix != "" {
			t.line("    fix: ", Clean(h.Fix)) // on one line, to be pasted
		}
	}
	if linkHosts > 0 {
		t.paragraph("  ", dim, "Looked up ahead for the page's links: "+count(linkHosts, "host")+" (legacy).")
	}
}

func place(s result.Source) string {
	switch {
	case s.Kind == "header":
		return "Link header"
	case s.Kind == "early-hints":
		return "103 response"
	case s.Line == 0:
		return s.Kind
	}
	return fileAndLine(s.URL, s.Line)
}

func fileAndLine(url string, line int) string {
	url, _, _ = strings.Cut(url, "?")
	if strings.HasSuffix(url, "/") {
		url += "index.html"
	}
	if line == 0 {
		return Clean(path.Base(url))
	}
	return fmt.Sprintf("%s:%d", Clean(path.Base(url)), line)
}

func (t *Terminal) notes(p result.Page) {
	if len(p.Notes) > 0 {
		t.heading("Notes", "")
	}
	for _, n := range p.Notes {
		if n.URL != "" {
			n.Text = fileAndLine(n.URL, n.Line) + ": " + n.Text
		}
		t.paragraph("  ", plain, n.Text)
	}
}

// A Column is one load in a comparison.
type Column struct {
	Title string
	Page  result.Page
}

// SideBySide writes the milestones of two loads, and what the second saves.
func (t *Terminal) SideBySide(before, after Column) {
	const nameWidth = 21
	cell := min((t.width-nameWidth)/3, 16)
	right := func(text string) string { return fmt.Sprintf("%*s", cell, shorten(text, cell-1)) }
	t.line()
	t.line(fit("", nameWidth), t.paint(bold, right(before.Title)+right(after.Title)+right("saved")))
	all := func(p result.Page) []milestone { return append(paintMilestones(p.Paint), milestones(p.Navigation)...) }
	for i, b := range all(before.Page) {
		a, saving := all(after.Page)[i], plain
		if a.at == 0 || b.at == 0 {
			continue
		}
		if b.at-a.at > b.at/20 {
			saving = green
		}
		t.line("  ", fit(b.name, nameWidth-2), right(duration(b.at)), right(duration(a.at)), t.paint(saving, right(duration(b.at-a.at))))
	}
}

// Say writes a paragraph.
func (t *Terminal) Say(text string) { t.paragraph("", plain, text) }

// Gap writes an empty line.
func (t *Terminal) Gap() { t.line() }
