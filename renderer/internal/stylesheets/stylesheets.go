// Package stylesheets loads a document's sheets with their imports, and knows which of them apply.
package stylesheets

import (
	"cmp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// A Set is the sheets of one document.
type Set struct {
	// OnChange is called whenever other rules may apply than before. It must be set before the tree changes.
	OnChange func()

	env    *environment.Environment
	tree   *dom.Tree
	life   *lifecycle.Lifecycle
	loader *loader.Loader

	owned    map[*html.Node]*Sheet           // by <link> or <style>
	linked   map[*html.Node]*loader.Resource // what each <link> has last asked for
	adopted  map[*html.Node][]*Sheet         // by the document or a shadow root
	imported map[*css.Import]*Sheet
	fonts    Sheet // has the faces that scripts have added
	imports  int
	parsed   int // how many bytes Chromium would have parsed

	// indexes are by the document or a shadow root, and empty when the sheets have changed.
	indexes map[*html.Node]*css.Index
	shared  map[string]*css.Index // by their lists of sheets, since the roots of one component have the same
	earlier map[string]*css.Index // likewise, from before the last change, which has left most as they were

	told report
}

// ParsedBytes returns how much text all the document's sheets have had.
func (s *Set) ParsedBytes() int { return s.parsed }

// New returns an empty set, which follows the tree.
func New(env *environment.Environment, tree *dom.Tree, life *lifecycle.Lifecycle, l *loader.Loader) *Set {
	s := &Set{
		env: env, tree: tree, life: life, loader: l,
		owned:    map[*html.Node]*Sheet{},
		linked:   map[*html.Node]*loader.Resource{},
		adopted:  map[*html.Node][]*Sheet{},
		imported: map[*css.Import]*Sheet{},
		indexes:  map[*html.Node]*css.Index{},
		shared:   map[string]*css.Index{},
		told:     report{},
	}
	tree.Observe(dom.Observer{Removed: s.removed})
	return s
}

func (s *Set) changed() {
	clear(s.indexes)
	if len(s.shared) > 0 {
		s.earlier, s.shared = s.shared, map[string]*css.Index{}
	}
	s.OnChange()
}

// ViewportChanged has the sheets decide their conditions again.
func (s *Set) ViewportChanged() { s.changed() }

func (s *Set) removed(root *html.Node) {
	for n := range s.tree.Forest.Subtree(root) {
		if s.owned[n] != nil {
			s.changed()
		}
		if n.DataAtom == atom.Link { // which loads anew if it comes back
			s.forgetLink(n)
		}
	}
}

func (s *Set) forgetLink(n *html.Node) {
	delete(s.linked, n)
	delete(s.owned, n)
}

// UpdateLink loads the sheet that a <link> names, if any. Its old one applies until the new one has come.
func (s *Set) UpdateLink(n *html.Node, cause dom.Cause) {
	t := dom.TagOf(n)
	target := loader.StylesheetTarget(t, s.env.Page.Viewport)
	u := s.env.Resolve(target.Ref)
	s.changed()
	if u == nil {
		s.forgetLink(n)
		return
	}
	target.Request.ByScript = cause == dom.Scripted
	r := s.loader.Load(u, target.Request)
	if s.linked[n] == r {
		return
	}
	s.linked[n] = r
	blocking := cause != dom.Scripted && target.Request.GetRole() != ipc.Role_ROLE_DEFERRED
	done := s.await(n, blocking)
	if blocking {
		s.life.NoteBlocker(u.String(), "")
	}
	r.Then(func() {
		sheet := s.read(r, t.Get("integrity"))
		s.loadImports(s.parse(sheet), r, nil, func() {
			if s.linked[n] == r {
				s.owned[n] = cmp.Or(sheet, &Sheet{from: r, failed: true})
			}
			done(sheet != nil)
		})
	})
}

// UpdateStyle takes the text of a <style>, and loads what that imports.
func (s *Set) UpdateStyle(n *html.Node, cause dom.Cause) {
	t, text := dom.TagOf(n), dom.TextOf(n)
	s.changed()
	old := cmp.Or(s.owned[n], new(Sheet))
	if s.owned[n] != nil && old.text == text {
		return
	}
	delete(s.owned, n)
	kind := t.Keyword("type")
	if kind != "" && kind != "text/css" || s.env.Forbids(s.env.Policies().CheckInline(csp.Style, csp.Inline{Text: text, Nonce: t.Get("nonce")})) {
		return
	}
	own := &Sheet{text: text, charged: old.charged}
	s.owned[n] = own
	if !strings.Contains(text, "@import") {
		s.env.Post(func() { s.tree.Dispatch(n, "load") })
		return
	}
	done := s.await(n, cause != dom.Scripted && s.env.Page.Viewport.Matches(t.Get("media")))
	s.loadImports(s.parse(own), nil, nil, func() {
		s.env.Post(func() { done(true) })
	})
}

// await holds back the load event for a sheet, and if it is blocking also scripts and rendering.
func (s *Set) await(n *html.Node, blocking bool) (done func(ok bool)) {
	unblock := func() {}
	if blocking {
		unblock = s.life.BlockOnSheet()
	}
	loaded := s.life.DelayLoad()
	return func(ok bool) {
		unblock()
		s.changed()
		s.tree.FireOutcome(n, ok)
		loaded()
	}
}
