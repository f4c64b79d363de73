package css

import (
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file keeps track of the CSS that we skip or guess at, where that could have fetched something.

type skip struct {
	what       string
	sheet      *Sheet
	references []string
	families   []string
}

// A Gap is CSS that Chromium follows and we do not, with all that it could have fetched.
type Gap struct {
	What       string // such as "@keyframes"
	References []Reference
	Line       int // of its first reference, in the sheet's own text, or 0
	Base       *weburl.URL
}

// Gaps returns those of the index's sheets. The document's index has the faces that they may name.
func (x *Index) Gaps(document *Index) (gaps []Gap) {
	for _, s := range x.skips {
		gap := Gap{What: s.what, Base: s.sheet.base, Line: s.line()}
		for _, ref := range s.references {
			gap.References = append(gap.References, Reference{Ref: ref, Base: s.sheet.base})
		}
		for _, family := range s.families {
			for _, face := range document.families[family] {
				gap.References = append(gap.References, face.Sources...)
			}
		}
		if len(gap.References) > 0 {
			gaps = append(gaps, gap)
		}
	}
	return gaps
}

func (p *parser) skip(what string, values cssvalue.List) {
	s := skip{what: what, sheet: p.Sheet}
	s.collect(values)
	if len(s.references)+len(s.families) > 0 {
		p.skips = append(p.skips, s)
	}
}

func (s *skip) collect(values cssvalue.List) {
	for i, v := range values {
		switch {
		case v.Kind == cssvalue.URL:
			s.refer(v.Text)
		case v.Kind == cssvalue.Function && strings.HasSuffix(v.Text, "image-set"):
			for _, option := range v.Args.Split() {
				if len(option) > 0 && option[0].Kind != cssvalue.Function {
					s.refer(option[0].Text)
				}
			}
		case v.Is("font-family") || v.Is("font"):
			s.collectFamilies(values[i : i+values[i:].Index(cssvalue.Semicolon)])
		default:
			s.collect(v.Args)
		}
	}
}

func (s *skip) refer(ref string) {
	if ref != "" && ref[0] != '#' && !strings.HasPrefix(ref, "data:") {
		s.references = append(s.references, ref)
	}
}

func (s *skip) collectFamilies(values cssvalue.List) {
	if d, ok := parseDeclaration(values); ok {
		for _, name := range part(specified{name: d.name, value: d.value}, fontFamily).Split() {
			s.families = append(s.families, familyName(name))
		}
	}
}

// skipUnsure notes a style rule that we cannot read, or cannot match for sure. list is what has been read of its prelude.
func (p *parser) skipUnsure(list selector.List, prelude, body cssvalue.List) {
	if list == nil && !forOtherBrowsers(prelude) {
		p.skip("the selector "+prelude.Trim().String(), body)
	}
	for _, s := range list {
		_, styled := pseudoElements[s.PseudoElement]
		switch {
		case s.Guess() != "":
			p.skip("the state :"+s.Guess(), body)
		case !styled && s.PseudoElement != "slotted" && s.PseudoElement != "part":
			p.skip("the pseudo-element ::"+s.PseudoElement, body)
		}
	}
}

func forOtherBrowsers(prelude cssvalue.List) bool {
	return slices.ContainsFunc(prelude, func(v cssvalue.Value) bool {
		return strings.HasPrefix(v.Text, "-moz-") || strings.HasPrefix(v.Text, "-ms-") || strings.HasPrefix(v.Text, "-o-")
	})
}

func (s skip) line() int {
	if len(s.references) == 0 {
		return 0
	}
	before, _, _ := strings.Cut(s.sheet.text, s.references[0])
	return strings.Count(before, "\n") + 1
}
