package parser

import (
	"golang.org/x/net/html"
)

// This file finds the line of each element. The tree has none, so the scanner's tags are matched with what the parser builds.

// lookAhead is how many tags in a row the parser may have dropped.
const lookAhead = 8

// A tagLine is a start tag, with enough to tell it from an element that the parser has made up.
type tagLine struct {
	name, firstValue string
	line             uint32
}

type lineFinder struct {
	tags  []tagLine // that the parser has not reached
	lines map[*html.Node]uint32
}

func (t tagLine) made(n *html.Node) bool {
	value := ""
	if len(n.Attr) > 0 {
		value = n.Attr[0].Val
	}
	return t.firstValue == value && len(t.name) == len(n.Data) && (t.name == n.Data || n.Namespace != "")
}

// meet takes the next element that the parser has built.
func (f *lineFinder) meet(n *html.Node) {
	reach := lookAhead
	if len(n.Attr) == 0 { // it may be one that the parser has made up, and too like a later one
		reach = 1
	}
	for i, tag := range f.tags[:min(reach, len(f.tags))] {
		if tag.made(n) {
			f.lines[n], f.tags = tag.line, f.tags[i+1:]
			return
		}
	}
}

// LineOf returns where an element begins in the document's own text, or 0 if that is not known.
func (p *Parser) LineOf(n *html.Node) uint32 { return p.scanner.lines.lines[n] }
