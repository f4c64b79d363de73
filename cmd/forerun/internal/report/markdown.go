package report

import (
	"cmp"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
)

// This file writes a report as GitHub's Markdown, for a pull request's comment or a job's summary.
//
// A backslash does not keep GitHub from making links of URLs, @names and #numbers, and a code span does.
// So all that is not plainly a word goes in one.

// GitHub takes no comment of more than 65,536 characters. These keep a report well within that.
const (
	maxMarkdownBytes = 60_000
	maxMarkdownRows  = 50
	maxMarkdownText  = 300
)

type markdown struct {
	text    strings.Builder
	isShort bool // something has been left out for want of room
}

// WriteMarkdown writes the verdict and the tables, without the waterfalls.
func (r *Report) WriteMarkdown(w io.Writer) error {
	m := new(markdown)
	method := r.Conditions()
	switch {
	case r.Overview != nil:
		m.headline(overviewHeadline(r.Overview))
		m.sections(overviewSections(r.Overview)...)
	case r.Diffs != nil:
		method = diffMethod(r)
		for _, d := range r.Diffs {
			m.headline(diffHeadline(r, d))
			m.paragraphs(d.Remarks...)
			m.sections(diffSections(d)...)
		}
	case r.Comparison != nil:
		m.headline(comparisonHeadline(r))
		m.sections(comparisonSections(r)...)
	case r.Audit != nil:
		m.audit(r)
	case len(r.Pages) > 0:
		m.headline(loadHeadline(r))
		m.sections(r.pageSections()...)
		m.sections(verdictsSection(r.Measured())...)
	}
	m.sections(r.warningsSection()...)
	if m.isShort {
		m.text.WriteString("The rest does not fit in a comment. The HTML report has all.\n\n")
	}
	m.text.WriteString("<sub>Forerun: " + prose(method) + "</sub>\n")
	_, err := io.WriteString(w, m.text.String())
	return err
}

// block adds one, which must be safe already.
func (m *markdown) block(text string) {
	m.isShort = m.isShort || m.text.Len()+len(text) > maxMarkdownBytes
	if !m.isShort {
		m.text.WriteString(text + "\n\n")
	}
}

func (m *markdown) headline(text string) { m.block("### " + prose(text)) }

func (m *markdown) paragraphs(texts ...string) {
	for _, text := range texts {
		if text != "" {
			m.block(prose(text))
		}
	}
}

func (m *markdown) sections(all ...section) {
	for _, s := range all {
		s = s.cut(cmp.Or(s.brief, maxMarkdownRows))
		title := "**" + prose(s.Title) + "**"
		if s.Detail != "" {
			title += " (" + prose(s.Detail) + ")"
		}
		m.block(title)
		if len(s.Rows) > 0 {
			m.block(markdownTable(s))
		}
		m.paragraphs(s.Remarks...)
	}
}

// markdownTable gives the rows' notes a column.
func markdownTable(s section) string {
	hasNotes := slices.ContainsFunc(s.Rows, func(r row) bool { return r.Note != "" })
	var names, rules []string
	for _, c := range s.Columns {
		rule := "---"
		if c.Kind == numberColumn {
			rule = "--:"
		}
		names, rules = append(names, prose(c.Name)), append(rules, rule)
	}
	if hasNotes {
		names, rules = append(names, ""), append(rules, "---")
	}
	lines := [][]string{names, rules}
	for _, r := range s.Rows {
		var cells []string
		for i, text := range r.Cells {
			cells = append(cells, markdownCell(text, s.Columns[i].Kind, r.tone))
		}
		if hasNotes {
			cells = append(cells, prose(shorten(r.Note, maxMarkdownText)))
		}
		lines = append(lines, cells)
	}
	var table []string
	for _, cells := range lines {
		table = append(table, "| "+strings.Join(cells, " | ")+" |")
	}
	return strings.Join(table, "\n")
}

func markdownCell(text string, kind columnKind, tone style) string {
	switch {
	case kind == literalColumn:
		return code(text)
	case kind == verdictColumn && tone == red && text != "":
		return "**" + prose(text) + "**"
	}
	return prose(text)
}

func (m *markdown) audit(r *Report) {
	a := r.Audit
	m.headline(headline(a.Plan))
	for _, c := range slices.Concat(a.Plan.Changes, a.Plan.ByHand) {
		m.block("**" + prose(worthOf(c)) + "**: " + prose(c.Summary+", "+placeOfChange(c)))
		m.diff(c)
		m.paragraphs(c.Saving.TradeOff(), c.Caution)
	}
	m.paragraphs(planRemarks(a.Plan)...)
	m.sections(obstaclesSection(a)...)
	m.sections(r.pageSections()...)
	m.sections(pricesSection(a)...)
}

// diff writes a fenced block. Each of its lines begins with a sign, so none can close it.
func (m *markdown) diff(c *audit.Change) {
	var lines []string
	for _, line := range diffLines(c) {
		lines = append(lines, Clean(line))
	}
	if lines != nil {
		m.block("```diff\n" + strings.Join(lines, "\n") + "\n```")
	}
}

// plainWord matches a word or a number that means nothing to Markdown or to GitHub, with the punctuation around it.
// Hexadecimal words and GH-12 would be links to commits and issues, so letters and digits do not mix.
var plainWord = sync.OnceValue(func() *regexp.Regexp {
	const word, number = `\pL+(?:['’-]\pL+)*`, `[+-]?\d{1,6}(?:\.\d+)?%?`
	return regexp.MustCompile(`^[("]?(?:` + word + `|` + number + `|±|×)[)"]?[,.;:]?$`)
})

// prose returns a sentence with all but its plain words as code.
func prose(text string) string {
	var parts, literal []string
	endLiteral := func(punctuation string) {
		if literal != nil {
			parts, literal = append(parts, code(strings.Join(literal, " "))+punctuation), nil
		}
	}
	for i, word := range strings.Fields(Clean(text)) {
		startsList := i == 0 && strings.ContainsAny(word[:1], "0123456789") && strings.ContainsAny(word[len(word)-1:], ".)")
		if plainWord().MatchString(word) && !startsList {
			endLiteral("")
			parts = append(parts, word)
			continue
		}
		inner := strings.TrimRight(word, ",.;:")
		if inner == "" || inner == word {
			literal = append(literal, word)
			continue
		}
		literal = append(literal, inner)
		endLiteral(word[len(inner):])
	}
	endLiteral("")
	return strings.Join(parts, " ")
}

// code returns a text as code spans. A bar stands between two, since within one the parsers disagree on how to keep it from ending a cell.
func code(text string) string {
	pieces := strings.Split(shorten(Clean(text), maxMarkdownText), "|")
	for i, piece := range pieces {
		if strings.TrimSpace(piece) == "" {
			continue
		}
		fence := "`"
		for strings.Contains(piece, fence) {
			fence += "`"
		}
		if len(fence) > 1 {
			piece = " " + piece + " "
		}
		pieces[i] = fence + piece + fence
	}
	return strings.Join(pieces, `\|`)
}
