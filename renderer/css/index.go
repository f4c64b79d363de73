package css

import (
	_ "embed"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/renderer/selector"
)

//go:embed defaults.css
var defaultsText string

var defaults = sync.OnceValue(func() *Sheet { return Parse(defaultsText, nil, media.Viewport{}) })

// An Index is a document's sheets, arranged so that an element meets only the rules that could match it.
// Each selector is filed under one name that its element, or else an ancestor of it, must have: the rarest.
type Index struct {
	own, ancestor map[selector.Key][]*entry
	universal     []*entry
	families      map[string][]*Face // by name in lower case
	faces         []*Face
	animations    map[string]*keyframes
	registered    map[string]registration

	// crossing has the selectors that reach out of their tree: :host, ::slotted() and ::part().
	crossing []*entry

	sheets []*Sheet // that it was made of
	skips  []skip
	whole  *Index // of the sheets with all their declarations, once that is needed

	fetches bool // some rule has a URL, or there is a font face
}

// An entry is one selector of one rule.
type entry struct {
	selector  *selector.Selector
	block     *block
	layer     *layer
	order     int
	reach     reach
	container *containerQuery // or nil
	tree      int             // -1 if it comes from a shadow tree within the element's own, and 1 if from the tree around that
}

// A layer is a node in the tree of @layer names. Its own rules beat those of the layers inside it.
type layer struct {
	rank     int
	children []*layer
	named    map[string]*layer
}

func (l *layer) at(path layerPath) *layer {
	for _, name := range path {
		if l.named[name] == nil {
			if l.named == nil {
				l.named = map[string]*layer{}
			}
			l.named[name] = new(layer)
			l.children = append(l.children, l.named[name])
		}
		l = l.named[name]
	}
	return l
}

// number ranks l and all inside it, from next on.
func (l *layer) number(next int) int {
	for _, child := range l.children {
		next = child.number(next)
	}
	l.rank = next
	return next + 1
}

// NewIndex takes the sheets in the order of the document.
func NewIndex(sheets []*Sheet) *Index {
	return newIndex(sheets, func(s *Sheet) *Sheet { return s })
}

// inWhole returns the index of all the sheets' declarations.
func (x *Index) inWhole() *Index {
	if x.whole == nil {
		x.whole = newIndex(x.sheets, (*Sheet).inWhole)
	}
	return x.whole
}

// newIndex reads what view makes of each sheet.
func newIndex(sheets []*Sheet, view func(*Sheet) *Sheet) *Index {
	x := &Index{sheets: sheets, own: map[selector.Key][]*entry{}, ancestor: map[selector.Key][]*entry{}, families: map[string][]*Face{}}
	x.animations, x.registered = map[string]*keyframes{}, map[string]registration{}
	var entries []*entry
	var add func(s *Sheet, in *layer)
	add = func(s *Sheet, in *layer) {
		s = view(s)
		declared := 0
		for _, i := range s.Imports {
			for ; declared < i.after; declared++ {
				in.at(s.layers[declared])
			}
			if i.Sheet != nil && i.Applies {
				add(i.Sheet, in.at(i.layer))
			}
		}
		for _, path := range s.layers {
			in.at(path)
		}
		for _, r := range s.rules {
			x.fetches = x.fetches || r.block.hasURL()
			for _, sel := range r.selectors {
				e := &entry{selector: sel, block: r.block, layer: in.at(r.layer), order: len(entries) + len(x.crossing), reach: r.reach, container: r.container}
				if crosses(sel) {
					x.crossing = append(x.crossing, e)
				}
				if _, styled := pseudoElements[sel.PseudoElement]; styled {
					entries = append(entries, e)
				}
			}
		}
		for _, face := range s.faces {
			x.fetches = true
			x.families[face.family] = append(x.families[face.family], face)
		}
		for _, k := range s.animations {
			x.animations[k.name] = k
			x.fetches = x.fetches || len(k.withImages) > 0
		}
		maps.Copy(x.registered, s.registered)
		x.faces = append(x.faces, s.faces...)
		x.skips = append(x.skips, s.skips...)
	}
	root := new(layer)
	add(defaults(), root.at(layerPath{" the browser's"}))
	root.at(layerPath{" presentational"})
	for _, s := range sheets {
		add(s, root)
	}
	root.number(0)
	x.file(entries)
	return x
}

func (x *Index) file(entries []*entry) {
	uses := map[selector.Key]int{}
	for _, e := range entries {
		own, above := e.selector.Keys()
		for _, key := range own {
			uses[key]++
		}
		for _, key := range above {
			uses[key]++
		}
	}
	// Few rules name html or body, and all elements lie inside them.
	uses[selector.Key{Kind: '<', Name: "html"}] = len(entries)
	uses[selector.Key{Kind: '<', Name: "body"}] = len(entries)
	rarer := func(a, b selector.Key) int { return uses[a] - uses[b] }
	for _, e := range entries {
		// A rule under an ancestor's name is tried on all its descendants, so that name has to be much the rarer.
		const bias = 8
		switch own, above := e.selector.Keys(); {
		case len(above) > 0 && (len(own) == 0 || bias*uses[slices.MinFunc(above, rarer)] < uses[slices.MinFunc(own, rarer)]):
			key := slices.MinFunc(above, rarer)
			x.ancestor[key] = append(x.ancestor[key], e)
		case len(own) > 0:
			key := slices.MinFunc(own, rarer)
			x.own[key] = append(x.own[key], e)
		default:
			x.universal = append(x.universal, e)
		}
	}
}

// AllFaces returns those of all the sheets, in their order.
func (x *Index) AllFaces() []*Face { return x.faces }

// Fetches reports whether any of the rules could fetch something.
func (x *Index) Fetches() bool { return x.fetches }

func (b *block) hasURL() bool {
	for _, d := range b.custom {
		if hasURL(d.value) {
			return true
		}
	}
	return slices.ContainsFunc(b.declarations, func(d declaration) bool { return hasURL(d.value) })
}

func hasURL(values cssvalue.List) bool {
	return slices.ContainsFunc(values, func(v cssvalue.Value) bool {
		return v.Kind == cssvalue.URL || v.Kind == cssvalue.Function && (strings.HasSuffix(v.Text, "image-set") || hasURL(v.Args))
	})
}
