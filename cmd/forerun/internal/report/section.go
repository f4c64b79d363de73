package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
)

// A section is a table under a title, in a form that the terminal, HTML and Markdown can each show. Any part may be missing.
// All its texts are plain, and each of those three makes them safe in its own way.
type section struct {
	Title, Detail string
	Columns       []column
	Rows          []row
	Remarks       []string // sentences, after the table

	// brief is how many rows are shown where room is short, or 0 for all. HTML and JSON always have all.
	brief int
}

type column struct {
	Name string
	Kind columnKind
}

// A columnKind says how its cells are set. Its values are classes of the HTML report.
type columnKind string

const (
	wordColumn    columnKind = ""
	numberColumn  columnKind = "number"
	literalColumn columnKind = "literal" // a URL, or something that a user has written
	verdictColumn columnKind = "verdict" // it has the row's tone
)

type row struct {
	Cells []string
	Note  string // a sentence about it
	Link  string // the part of an HTML report that its first literal leads to
	tone  style
}

// sectionOf returns a plain table as one.
func sectionOf(table result.Table, detail string) section {
	s := section{Title: table.Title, Detail: detail}
	for _, name := range table.Columns {
		s.Columns = append(s.Columns, column{Name: name})
	}
	for _, cells := range table.Rows {
		s.Rows = append(s.Rows, row{Cells: cells})
	}
	return s
}

// IsWide reports whether a phone has no room for its rows' names beside their figures.
func (s section) IsWide() bool {
	const fitting = 5
	return len(s.Columns) > fitting && s.Columns[0].Kind == literalColumn
}

// withoutEmptyColumns drops those in which no row has anything.
func (s section) withoutEmptyColumns() section {
	for i := len(s.Columns) - 1; i >= 0; i-- {
		if slices.ContainsFunc(s.Rows, func(r row) bool { return r.Cells[i] != "" }) {
			continue
		}
		s.Columns = slices.Delete(s.Columns, i, i+1)
		for j := range s.Rows {
			s.Rows[j].Cells = slices.Delete(s.Rows[j].Cells, i, i+1)
		}
	}
	return s
}

func (s section) unlessEmpty() []section {
	if s.Rows == nil && s.Remarks == nil {
		return nil
	}
	return []section{s}
}

// cut keeps the first rows, and says how many it has left out. A limit of 0 keeps all.
func (s section) cut(limit int) section {
	if limit == 0 || len(s.Rows) <= limit {
		return s
	}
	s.Remarks = slices.Concat([]string{fmt.Sprintf("And %d more, which --html and --json have.", len(s.Rows)-limit)}, s.Remarks)
	s.Rows = s.Rows[:limit]
	return s
}

func (t *Terminal) table(table result.Table, detail string) { t.sections(sectionOf(table, detail)) }

func (t *Terminal) sections(all ...section) {
	for _, s := range all {
		s = s.cut(s.brief)
		t.heading(s.Title, Clean(s.Detail))
		if len(s.Rows) > 0 {
			t.rows(s)
		} else if s.Remarks == nil {
			t.line("  ", t.paint(dim, "none"))
		}
		for _, remark := range s.Remarks {
			t.paragraph("  ", plain, remark)
		}
	}
}

func (t *Terminal) rows(s section) {
	header := row{Cells: make([]string, len(s.Columns))}
	for i, c := range s.Columns {
		header.Cells[i] = c.Name
	}
	widths := t.widthsOf(append([]row{header}, s.Rows...))
	cells := func(r row) string {
		var b strings.Builder
		for i, text := range r.Cells {
			text = shorten(Clean(text), widths[i])
			padding := strings.Repeat(" ", max(widths[i]-columns(text), 0))
			switch s.Columns[i].Kind {
			case numberColumn:
				b.WriteString("  " + padding + text)
			case verdictColumn:
				b.WriteString("  " + t.paint(r.tone, text) + padding)
			default:
				b.WriteString("  " + text + padding)
			}
		}
		return strings.TrimRight(b.String(), " ")
	}
	t.line(t.paint(dim, cells(header)))
	for _, r := range s.Rows {
		t.line(cells(r))
		t.paragraph("    ", dim, r.Note)
	}
}

// widthsOf narrows the widest columns until all fit.
func (t *Terminal) widthsOf(rows []row) []int {
	widths := make([]int, len(rows[0].Cells))
	total := 0
	for i := range widths {
		for _, r := range rows {
			widths[i] = max(widths[i], min(columns(Clean(r.Cells[i])), t.width))
		}
		total += widths[i] + 2
	}
	for ; total > t.width; total-- {
		widths[slices.Index(widths, slices.Max(widths))]--
	}
	return widths
}
