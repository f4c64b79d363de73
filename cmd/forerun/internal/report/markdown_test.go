package report

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/renderer/html"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/diff"
	"github.com/forerun-project/forerun/cmd/forerun/internal/overview"
)

// reportsWith returns one of each kind, with a text in all that comes from a page.
func reportsWith(text string) map[string]*Report {
	page, earlier := samplePage(text), samplePage("")
	page.URL += text
	earlier.Resources, earlier.Hints = nil, nil
	var table overview.Builder
	table.Add(overview.Entry{Page: page})
	table.Add(overview.Entry{Page: result.Page{URL: text, Error: text}})
	change := &audit.Change{Summary: text, File: text, Add: []string{text}, Caution: text}
	return map[string]*Report{
		"load":     {Pages: []result.Page{page}, Blocked: []string{text}},
		"overview": {Overview: table.Overview()},
		"diff": {
			Diffs:      []*diff.Diff{diff.Of(diff.Side{Runs: []result.Page{earlier}}, diff.Side{Runs: []result.Page{page}}, diff.Thresholds{})},
			Thresholds: new(diff.Thresholds),
		},
		"audit": {Audit: &audit.Audit{Page: page, Plan: &audit.Plan{Changes: []*audit.Change{change}}, Hints: []audit.Finding{{Hint: page.Hints[0], Advice: text}}}},
	}
}

// rendered returns a report's Markdown as GitHub's parser reads it, with raw HTML let through.
func rendered(t *testing.T, r *Report) *goquery.Document {
	t.Helper()
	var source, page bytes.Buffer
	if err := r.WriteMarkdown(&source); err != nil {
		t.Fatal(err)
	}
	if err := goldmark.New(goldmark.WithExtensions(extension.GFM), goldmark.WithRendererOptions(html.WithUnsafe())).Convert(source.Bytes(), &page); err != nil {
		t.Fatal(err)
	}
	document, err := goquery.NewDocumentFromReader(&page)
	if err != nil {
		t.Fatal(err)
	}
	return document
}

// structure lists a document's elements, but for its code spans.
func structure(document *goquery.Document) []string {
	return document.Find("body :not(code)").Map(func(_ int, s *goquery.Selection) string { return goquery.NodeName(s) })
}

var hostileTexts = []string{
	"<img src=x onerror=alert(1)>", "[click](https://evil.test)", "![](//evil.test/x.png)", "www.evil.test", "@someone #12 GH-12", "a|b", `a\|b`, "a\\",
	"`<b>`", "`` x ` <b>", "\n\n# heading\n```\n<b>", "*bold* _it_ ~~gone~~", "&lt;b&gt;", "$x$ :smile:", "1. list", "- list", "> quote", "<!--", "| ` | <b> `", "\x1b[2J\u202e",
}

func checkStaysText(t *testing.T, text string) {
	harmless := reportsWith("word")
	for name, r := range reportsWith("w" + text) {
		document := rendered(t, r)
		if got, want := structure(document), structure(rendered(t, harmless[name])); !slices.Equal(got, want) {
			t.Errorf("%q changes the %s report's elements to %v, from %v", text, name, got, want)
		}
		document.Find("code").Remove()
		if outside := document.Text(); strings.ContainsAny(outside, "@#$<>&\x1b") {
			t.Errorf("%q leaves the %s report with this outside code: %s", text, name, outside)
		}
	}
}

func FuzzPageTextStaysTextInMarkdown(f *testing.F) {
	for _, text := range hostileTexts {
		f.Add(text)
		f.Add(" " + text)
	}
	f.Fuzz(checkStaysText)
}

func TestTextThatBeginsAParagraphStartsNoBlock(t *testing.T) {
	for _, text := range hostileTexts {
		r := reportsWith("word")["diff"]
		r.Diffs[0].Remarks = []string{"word"}
		want := structure(rendered(t, r))
		r.Diffs[0].Remarks = []string{text}
		if got := structure(rendered(t, r)); !slices.Equal(got, want) {
			t.Errorf("%q changes the elements to %v", text, got)
		}
	}
}

func TestMarkdownFitsInAComment(t *testing.T) {
	r := reportsWith(strings.Repeat("long", 500))["diff"]
	r.Diffs = slices.Repeat(r.Diffs, 200)
	var text strings.Builder
	if err := r.WriteMarkdown(&text); err != nil || text.Len() > 65_536 || !strings.Contains(text.String(), "The rest does not fit") {
		t.Errorf("it has %d bytes: %v", text.Len(), err)
	}
}

func TestLongTableSaysWhatItLeavesOut(t *testing.T) {
	var table overview.Builder
	for i := range maxMarkdownRows + 7 {
		table.Add(overview.Entry{Page: result.Page{URL: fmt.Sprint("https://a.test/", i)}})
	}
	document := rendered(t, &Report{Overview: table.Overview()})
	if rows := document.Find("tbody tr").Length(); rows != maxMarkdownRows || !strings.Contains(document.Text(), "And 7 more") {
		t.Errorf("it has %d rows: %s", rows, document.Text())
	}
}
