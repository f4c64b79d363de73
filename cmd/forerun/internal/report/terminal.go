package report

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/term"
	"golang.org/x/text/width"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

const (
	pipeWidth = 100
	minWidth  = 40
)

// A Terminal writes for people. Whatever comes from a page must pass through [Clean] on the way.
type Terminal struct {
	w     io.Writer
	width int
	color bool
	err   error
}

// NewTerminal fits the output to w: its width, and colour only if it is a terminal and NO_COLOR is not set.
func NewTerminal(w io.Writer) *Terminal {
	t := &Terminal{w: w, width: pipeWidth}
	if columns, err := strconv.Atoi(os.Getenv("COLUMNS")); err == nil && columns > 0 {
		t.width = columns
	}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		t.color = os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
		if columns, _, err := term.GetSize(int(f.Fd())); err == nil && columns > 0 {
			t.width = columns
		}
	}
	t.width = min(max(t.width, minWidth), 200)
	return t
}

// A style is the parameter of an ANSI escape.
type style string

const (
	plain   style = ""
	bold    style = "1"
	dim     style = "2"
	red     style = "31"
	green   style = "32"
	yellow  style = "33"
	blue    style = "34"
	magenta style = "35"
	cyan    style = "36"
)

func (t *Terminal) paint(s style, text string) string {
	if !t.color || s == plain || text == "" {
		return text
	}
	return "\x1b[" + string(s) + "m" + text + "\x1b[0m"
}

func (t *Terminal) line(parts ...string) {
	if t.err == nil {
		_, t.err = fmt.Fprintln(t.w, strings.TrimRight(strings.Join(parts, ""), " "))
	}
}

// Err returns why the first line that could not be written was not.
func (t *Terminal) Err() error { return t.err }

func (t *Terminal) heading(title, detail string) {
	t.line()
	t.line(t.paint(bold, title), "  ", t.paint(dim, shorten(detail, t.width-len(title)-2)))
}

// paragraph cleans text and wraps it at spaces.
func (t *Terminal) paragraph(indent string, s style, text string) {
	line := ""
	for word := range strings.FieldsSeq(Clean(text)) {
		word = shorten(word, t.width-len(indent))
		if line != "" && len(indent)+columns(line)+1+columns(word) > t.width {
			t.line(indent, t.paint(s, line))
			line = ""
		}
		line = strings.TrimPrefix(line+" "+word, " ")
	}
	if line != "" {
		t.line(indent, t.paint(s, line))
	}
}

// Clean replaces all that a terminal would act on rather than show: controls, and marks that reorder text.
func Clean(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsGraphic(r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

func runeColumns(r rune) int {
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}

func columns(text string) (n int) {
	for _, r := range text {
		n += runeColumns(r)
	}
	return n
}

// shorten cuts from the middle, since a URL says most at its ends.
func shorten(text string, limit int) string {
	const gap = ".."
	if columns(text) <= limit {
		return text
	}
	runes, room := []rune(text), max(limit-len(gap), 0)
	head, tail := 0, len(runes)
	for used := 0; used+runeColumns(runes[head]) <= room*2/5; head++ {
		used += runeColumns(runes[head])
	}
	for room -= columns(string(runes[:head])); room >= runeColumns(runes[tail-1]); tail-- {
		room -= runeColumns(runes[tail-1])
	}
	return string(runes[:head]) + gap + string(runes[tail:])
}

// fit returns text in exactly n columns.
func fit(text string, n int) string {
	text = shorten(text, n)
	return text + strings.Repeat(" ", max(n-columns(text), 0))
}

func duration(m result.Millis) string {
	if m > -10 && m < 10 && m != 0 {
		return fmt.Sprintf("%.1f ms", m)
	}
	return fmt.Sprintf("%.0f ms", m)
}

func size(bytes int64) string {
	switch {
	case bytes < 1000:
		return fmt.Sprintf("%d B", bytes)
	case bytes < 99_950:
		return fmt.Sprintf("%.1f kB", float64(bytes)/1e3)
	case bytes < 999_500:
		return fmt.Sprintf("%.0f kB", float64(bytes)/1e3)
	case bytes < 99_950_000:
		return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
	}
	return fmt.Sprintf("%.0f MB", float64(bytes)/1e6)
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// shortURL leaves out what a URL has in common with the page's.
func shortURL(url, page string) string {
	u, err := weburl.Parse(page)
	if err != nil {
		return Clean(strings.TrimPrefix(url, "https://"))
	}
	return Clean(strings.TrimPrefix(u.Origin().Shorten(url), u.Scheme()+"://"))
}
