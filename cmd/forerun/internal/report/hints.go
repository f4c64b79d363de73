package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
)

// This file has a page's hints and their verdicts.

var verdictStyles = map[result.Verdict]style{
	result.Used: green, result.Ready: cyan, result.Waiting: cyan, result.Unused: yellow, result.Redundant: yellow, result.Ignored: yellow,
	result.Mismatched: red, result.Failed: red, result.Unknown: dim,
}

// maxListed is how many URLs of one rule that waits for the pointer are shown, besides those with a warning.
const maxListed = 10

// Hints writes each hint's place and verdict, and for one that went wrong the cause and the fix.
func (t *Terminal) Hints(p result.Page) {
	var written []result.Hint
	placeWidth, linkHosts := 0, 0
	for _, h := range slices.Concat(p.Hints, p.Waiting) {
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
	placeWidth = min(placeWidth, t.width/3)
	written, unlisted := withoutLongLists(written, func(h result.Hint) result.Hint { return h })
	for i, h := range written {
		what := h.Rel + " " + shortURL(h.URL, p.URL)
		if h.Legacy {
			what += " (legacy)"
		}
		t.line("  ", fit(place(h.Source), placeWidth), "  ", t.paint(verdictStyles[h.Verdict], fit(string(h.Verdict), 10)), "  ", shorten(what, t.width-placeWidth-16))
		reason := h.Reason
		if h.WastedBytes > 0 {
			reason += " (" + size(h.WastedBytes) + " wasted)"
		}
		if h.Verdict != result.Waiting || i == 0 || written[i-1].Reason != h.Reason {
			t.paragraph("    ", dim, reason)
		}
		t.paragraph("    ", red, h.Warning)
		t.tags("    fix: ", h.Fix)
	}
	if unlisted > 0 {
		t.paragraph("  ", dim, unlistedLinks(unlisted))
	}
	if linkHosts > 0 {
		t.paragraph("  ", dim, "Looked up ahead for the page's links: "+count(linkHosts, "host")+" (legacy).")
	}
}

// verdictsSection returns none for a page without hints.
func verdictsSection(p result.Page) []section {
	s := section{Title: "Hints", Columns: []column{{"", verdictColumn}, {"hint", literalColumn}, {"place", literalColumn}}}
	for _, h := range p.Hints {
		if h.Source.Kind != "anchor" {
			s.Rows = append(s.Rows, row{Cells: []string{string(h.Verdict), h.Rel + " " + shortURL(h.URL, p.URL), place(h.Source)}, Note: h.Reason, tone: verdictStyles[h.Verdict]})
		}
	}
	return s.unlessEmpty()
}

// withoutLongLists leaves out what a rule lists past maxListed, and returns how many those are.
func withoutLongLists[T any](all []T, hintOf func(T) result.Hint) (kept []T, unlisted int) {
	listed := map[result.Source]int{}
	for _, item := range all {
		h := hintOf(item)
		if h.Verdict == result.Waiting && h.Warning == "" {
			listed[h.Source]++
		}
		if h.Verdict != result.Waiting || h.Warning != "" || listed[h.Source] <= maxListed {
			kept = append(kept, item)
		}
	}
	return kept, len(all) - len(kept)
}

func unlistedLinks(n int) string {
	return fmt.Sprintf("The rules match %s, which --json lists.", count(n, "more link"))
}

// tags writes each line of a text whole, to be pasted.
func (t *Terminal) tags(label, text string) {
	for tag := range strings.Lines(text) {
		t.line(label, Clean(tag))
		label = strings.Repeat(" ", len(label))
	}
}

func place(s result.Source) string {
	switch {
	case s.Kind == "header":
		return "Link header of " + fileAndLine(s.URL, 0)
	case s.Kind == "early-hints":
		return "103 response of " + fileAndLine(s.URL, 0)
	case s.Script != "":
		return "script " + fileAndLine(s.Script, s.ScriptLine)
	case s.Line == 0:
		return s.Kind
	}
	return fileAndLine(s.URL, s.Line)
}
