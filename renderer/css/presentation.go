package css

import (
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/selector"
)

// This file has the attributes that stand for CSS, which the HTML standard calls presentational hints.

// presentation collects the declarations for one element.
type presentation struct {
	element *html.Node
	text    []byte
}

// presentationOf returns them as the text of a style attribute.
func presentationOf(n *html.Node) string {
	p := presentation{element: n}
	if n.DataAtom == atom.Td || n.DataAtom == atom.Th {
		p.fromTable()
	}
	if len(n.Attr) == 0 {
		return string(p.text)
	}
	switch n.DataAtom {
	case atom.Img, atom.Video, atom.Iframe, atom.Embed, atom.Object:
		p.embedded()
	case atom.Input:
		if p.keyword("type") == "image" {
			p.embedded()
		}
	case atom.Svg:
		p.lengths()
	case atom.Table:
		p.table()
	case atom.Td, atom.Th, atom.Tr, atom.Thead, atom.Tbody, atom.Tfoot, atom.Col, atom.Colgroup:
		p.tablePart()
	case atom.Div, atom.P, atom.H1, atom.H2, atom.H3, atom.H4, atom.H5, atom.H6:
		p.textAlign()
	case atom.Hr:
		p.dimension("width", "width")
	case atom.Br:
		p.choice("clear", map[string]string{"left": "clear:left", "right": "clear:right", "all": "clear:both", "both": "clear:both"})
	case atom.Body:
		p.background()
	}
	return string(p.text)
}

func (p *presentation) add(format string, args ...string) {
	for _, arg := range args {
		format = strings.Replace(format, "*", arg, 1)
	}
	p.text = append(append(p.text, format...), ';')
}

func (p *presentation) keyword(attribute string) string {
	value, _ := selector.Attribute(p.element, attribute)
	return strings.ToLower(strings.TrimSpace(value))
}

func (p *presentation) choice(attribute string, declarations map[string]string) {
	if declaration := declarations[p.keyword(attribute)]; declaration != "" {
		p.add(declaration)
	}
}

// dimensionOf reads the number at the start of an attribute, and returns it with its unit, or "".
func dimensionOf(n *html.Node, attribute string) string {
	value, _ := selector.Attribute(n, attribute)
	value = strings.TrimSpace(value)
	rest := strings.TrimLeft(value, "0123456789.")
	number, err := strconv.ParseFloat(value[:len(value)-len(rest)], 64)
	switch {
	case err != nil:
		return ""
	case strings.HasPrefix(rest, "%"):
		return fmt.Sprint(number, "%")
	}
	return fmt.Sprint(number, "px")
}

func (p *presentation) dimension(attribute, property string) {
	if value := dimensionOf(p.element, attribute); value != "" {
		p.add("*:*", property, value)
	}
}

// lengths takes the size of an <svg>, which may have any unit.
func (p *presentation) lengths() {
	for _, name := range []string{"width", "height"} {
		value := p.keyword(name)
		p.dimension(name, name)
		if value != "" && !strings.ContainsAny(value, ";({!") {
			p.add("*:*", name, value)
		}
	}
}

func (p *presentation) embedded() {
	p.dimension("width", "width")
	p.dimension("height", "height")
	p.dimension("hspace", "margin-inline")
	p.dimension("vspace", "margin-block")
	width, okWidth := strings.CutSuffix(dimensionOf(p.element, "width"), "px")
	height, okHeight := strings.CutSuffix(dimensionOf(p.element, "height"), "px")
	if kind := p.element.DataAtom; okWidth && okHeight && (kind == atom.Img || kind == atom.Video) {
		p.add("aspect-ratio:auto */*", width, height)
	}
	if border := dimensionOf(p.element, "border"); border != "" {
		p.add("border:* solid", border)
	}
	p.choice("frameborder", map[string]string{"0": "border:0", "no": "border:0"})
	p.choice("align", map[string]string{
		"left": "float:left", "right": "float:right", "top": "vertical-align:top", "middle": "vertical-align:middle", "absmiddle": "vertical-align:middle",
	})
}

func (p *presentation) table() {
	p.background()
	p.dimension("width", "width")
	p.dimension("height", "height")
	p.dimension("cellspacing", "border-spacing")
	if border := dimensionOf(p.element, "border"); border != "" {
		p.add("border:* outset", border)
	}
	p.choice("align", map[string]string{"left": "float:left", "right": "float:right", "center": "margin-inline:auto"})
}

func (p *presentation) tablePart() {
	p.background()
	p.dimension("width", "width")
	p.dimension("height", "height")
	p.textAlign()
	p.choice("valign", map[string]string{
		"top": "vertical-align:top", "middle": "vertical-align:middle", "bottom": "vertical-align:bottom", "baseline": "vertical-align:baseline",
	})
	if _, ok := selector.Attribute(p.element, "nowrap"); ok {
		p.add("white-space:nowrap")
	}
}

// fromTable takes what a table's attributes say of its cells.
func (p *presentation) fromTable() {
	const levels = 3 // a row, a row group and the table
	table := p.element
	for i := 0; i < levels && table.Parent != nil && table.DataAtom != atom.Table; i++ {
		table = table.Parent
	}
	if padding := dimensionOf(table, "cellpadding"); padding != "" {
		p.add("padding:*", padding)
	}
	if border := dimensionOf(table, "border"); border != "" && border != "0px" {
		p.add("border:1px inset")
	}
}

func (p *presentation) textAlign() {
	p.choice("align", map[string]string{
		"left": "text-align:-webkit-left", "right": "text-align:-webkit-right", "center": "text-align:-webkit-center", "middle": "text-align:-webkit-center",
	})
}

func (p *presentation) background() {
	if ref, _ := selector.Attribute(p.element, "background"); ref != "" {
		p.add(`background-image:url("*")`, strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", "", "\r", "").Replace(ref))
	}
}
