package rendering

import (
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/vclock"
)

// This file has what frames cost on the virtual clock.

// An extent is how much a document has to show.
type extent struct{ elements, textBytes, styleBytes int }

func (e *extent) add(parent *html.Node) {
	for n := range parent.ChildNodes() {
		switch {
		case n.Type == html.TextNode:
			e.textBytes += len(n.Data)
		case n.Type == html.ElementNode && !isNeverShown(n):
			e.elements++
			e.add(n)
		}
	}
}

func isNeverShown(n *html.Node) bool {
	switch n.DataAtom {
	case atom.Head, atom.Script, atom.Style, atom.Noscript:
		return true
	}
	return false
}

func (p *Pipeline) extent() (e extent) {
	e.add(p.tree.Root)
	e.styleBytes = p.sheets.ParsedBytes()
	return e
}

// spendOnFrame charges for the style, layout and paint of what the document has gained. Chromium keeps those of the rest.
func (p *Pipeline) spendOnFrame() {
	clock := p.env.Clock()
	if !clock.Virtual() {
		return
	}
	p.sheets.Index() // which parses those in the document's own text
	before, now := p.rendered, p.extent()
	if before.elements == 0 && !p.env.Nested {
		clock.Spend(vclock.FirstFrame, 1)
	}
	clock.Spend(vclock.ElementRendered, max(now.elements-before.elements, 0))
	clock.Spend(vclock.TextByteRendered, max(now.textBytes-before.textBytes, 0))
	clock.Spend(vclock.StyleByteRendered, now.styleBytes-before.styleBytes)
	p.rendered = now
}
