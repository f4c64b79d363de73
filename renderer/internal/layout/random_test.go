package layout_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// This file tries layout on random trees and random changes.

var declarations = strings.Split(strings.NewReplacer("\n", " ", "\t", "").Replace(`display:flex; display:grid; display:table; display:inline;
	display:inline-block; display:table-cell; display:table-row; display:contents; display:none; display:inline-flex; display:table-caption;
	flex-direction:column; flex-wrap:wrap; flex:1; flex:0 0 50%; align-items:baseline; align-items:center; justify-content:space-between; order:-1;
	grid-template-columns:1fr auto 30%; grid-template-columns:repeat(auto-fit,minmax(40px,1fr)); grid-template-columns:subgrid; gap:5%;
	grid-column:span 3; grid-area:2/-5/span 2/a; grid-auto-flow:column dense; float:left; float:right; clear:both;
	position:absolute; position:relative; position:fixed; position:sticky; inset:10%; top:5px; transform:rotate(30deg);
	width:50%; width:80px; width:min-content; width:1e30px; max-width:30px; min-width:fit-content; height:50%; height:40px; min-height:60px; max-height:20px;
	margin:10px; margin:auto; margin:-15px; padding:4%; border:3px solid; box-sizing:border-box; aspect-ratio:2; aspect-ratio:1e-30;
	overflow:auto; overflow:hidden; contain:strict; direction:rtl; white-space:pre; font-size:0; font-size:200%; line-height:0;
	vertical-align:middle; vertical-align:top; text-align:justify; overflow-wrap:anywhere; letter-spacing:-20px; border-collapse:collapse; --v:9px; padding:var(--v)`), ";")

// randomSheet has rules whose outcomes change with ancestors, siblings and descendants.
const randomSheet = `<!doctype html><style>
	.a div { padding-left: 3px } .a + * { margin-top: 7px } :nth-child(2n) { border-left: 2px solid } :empty { min-width: 9px }
	div:has(> .a) { padding-top: 5px } .a::before { content: "a b"; display: inherit }
</style>`

func randomStyle(r *rand.Rand) string {
	var picked []string
	for range r.IntN(5) {
		picked = append(picked, declarations[r.IntN(len(declarations))])
	}
	return strings.Join(picked, ";")
}

func randomMarkup(r *rand.Rand, depth int) string {
	var b strings.Builder
	for range r.IntN(4) {
		switch kind := r.IntN(8); {
		case kind == 0:
			fmt.Fprintf(&b, `<img src=%s style=%q>`, image, randomStyle(r))
		case kind < 3 || depth == 0:
			b.WriteString([]string{" ", "harbour ", "one two three", "<br>"}[r.IntN(4)])
		default:
			fmt.Fprintf(&b, `<div class="" style=%q>%s</div>`, randomStyle(r), randomMarkup(r, depth-1))
		}
	}
	return b.String()
}

// change does to a page what a script might.
func change(r *rand.Rand, p *page) {
	divs := slices.DeleteFunc(p.measured(), func(n *html.Node) bool { return n.DataAtom != atom.Div })
	if len(divs) == 0 {
		return
	}
	n := divs[r.IntN(len(divs))]
	switch parent := n.Parent; r.IntN(4) {
	case 0:
		n.Attr[0].Val = []string{"", "a"}[r.IntN(2)]
		p.styles.AttributeChanged(n, "class")
	case 1:
		n.Attr[1].Val = randomStyle(r)
		p.styles.AttributeChanged(n, "style")
	case 2:
		n.AppendChild(&html.Node{Type: html.TextNode, Data: " more"})
		p.styles.ChildrenChanged(n)
	default:
		parent.RemoveChild(n)
		p.styles.Removed(n)
		parent.InsertBefore(n, parent.FirstChild)
		p.styles.ChildrenChanged(parent)
	}
}

func tryRandomPage(t *testing.T, seed uint64) {
	r := rand.New(rand.NewPCG(seed, 0))
	p := newPage(t, randomSheet+`<body style="overflow: scroll">`+randomMarkup(r, 4))
	for range 6 {
		got, want := p.bounds(), pageOf(p.root, p.index).bounds()
		for i := range got {
			if sum := got[i][0] + got[i][1] + got[i][2] + got[i][3]; math.IsNaN(sum) || math.IsInf(sum, 0) || got[i] != want[i] {
				var markup strings.Builder
				_ = html.Render(&markup, p.root) // which cannot fail on a builder
				t.Fatalf("seed %d: element %d is at %v, and in a new layout at %v\n%s", seed, i, got[i], want[i], &markup)
			}
		}
		change(r, p)
	}
}

func TestChangesGiveWhatANewLayoutWould(t *testing.T) {
	for seed := range uint64(1000) {
		tryRandomPage(t, seed)
	}
}

func FuzzRandomPage(f *testing.F) {
	// In these a box that is remembered has floats, or lies below some, and a negative margin or a clamped height leads back to them.
	for _, seed := range []uint64{1987, 7181, 10907} {
		f.Add(seed)
	}
	f.Fuzz(tryRandomPage)
}

// FuzzDeclarations also reaches the parsers of all values.
func FuzzDeclarations(f *testing.F) {
	f.Add("display:grid; grid:'a b' 1fr / [x] repeat(2, minmax(1px, 2fr)); font:bold 1em/2 f; transform:matrix(1,0,0,1,0,0); animation:a 1s 2 both",
		"grid-area:a; flex:1 1 calc(1px + 2%); background:url(a) right 1px top 2px / cover; clip-path:inset(1px round 2px); border:1px solid")
	f.Fuzz(func(t *testing.T, outer, inner string) {
		markup := fmt.Sprintf(`<div style="%s">a<p style="%s">b c</p><img style="%[2]s" src=%s></div>`, html.EscapeString(outer), html.EscapeString(inner), image)
		for _, b := range newPage(t, markup).bounds() {
			if math.IsNaN(b[0] + b[1] + b[2] + b[3]) {
				t.Errorf("a box is at %v", b)
			}
		}
	})
}
