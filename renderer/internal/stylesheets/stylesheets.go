// Package stylesheets loads a document's sheets with their imports, and knows which of them apply.
package stylesheets

import (
	"cmp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/script"
)

// A Set is the sheets of one document.
type Set struct {
	// OnChange is called whenever other rules may apply than before. It must be set before the tree changes.
	OnChange func()

	env    *environment.Environment
	tree   *dom.Tree
	life   *lifecycle.Lifecycle
	loader *loader.Loader

	owned   map[*html.Node]*sheet           // by <link> or <style>
	linked  map[*html.Node]*loader.Resource // what each <link> has last asked for
	added   []*sheet                        // by scripts, and of no element
	index   *css.Index                      // nil when the sheets have changed
	imports int

	// What Chromium would have parsed. A script that adds a rule to an element's sheet costs it only that rule.
	parsed    int
	parsedFor map[*html.Node]int
}

// ParsedBytes returns how much text all the document's sheets have had.
func (s *Set) ParsedBytes() int { return s.parsed }

// parseText is the one way to the parser. owner is the element whose own text it is, or nil.
func (s *Set) parseText(text string, base *weburl.URL, owner *html.Node) *css.Sheet {
	added := max(len(text)-s.parsedFor[owner], 0)
	if owner != nil && s.env.Clock().Virtual() {
		s.parsedFor[owner] = len(text)
	}
	s.parsed += added
	s.env.Clock().Spend(vclock.StyleByte, added)
	return css.Parse(text, base, s.env.Page.Viewport)
}

// A sheet is parsed when it is first needed. Scripts add to a <style> many times between two frames.
type sheet struct {
	text   string
	parsed *css.Sheet
}

// New returns an empty set, which follows the tree.
func New(env *environment.Environment, tree *dom.Tree, life *lifecycle.Lifecycle, l *loader.Loader) *Set {
	s := &Set{env: env, tree: tree, life: life, loader: l, parsedFor: map[*html.Node]int{}, owned: map[*html.Node]*sheet{}, linked: map[*html.Node]*loader.Resource{}}
	tree.Observe(dom.Observer{Removed: s.removed})
	return s
}

func (s *Set) changed() {
	s.index = nil
	s.OnChange()
}

func (s *Set) removed(root *html.Node) {
	for n := range dom.Subtree(root) {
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
	done := s.await(n, cause != dom.Scripted && target.Request.GetRole() != ipc.Role_ROLE_DEFERRED)
	r.Then(func() {
		parsed := s.parse(r, t.Get("integrity"))
		s.loadImports(parsed, r, nil, func() {
			if s.linked[n] == r {
				s.owned[n] = &sheet{parsed: parsed}
			}
			done(parsed != nil)
		})
	})
}

// UpdateStyle takes the text of a <style>, and loads what that imports.
func (s *Set) UpdateStyle(n *html.Node, cause dom.Cause) {
	t, text := dom.TagOf(n), script.TextOf(n)
	s.changed()
	if old := s.owned[n]; old != nil && old.text == text {
		return
	}
	delete(s.owned, n)
	kind := t.Keyword("type")
	if kind != "" && kind != "text/css" || s.env.Forbids(s.env.Policies().CheckInline(csp.Style, csp.Inline{Text: text, Nonce: t.Get("nonce")})) {
		return
	}
	own := &sheet{text: text}
	s.owned[n] = own
	if !strings.Contains(text, "@import") {
		s.env.Post(func() { s.tree.Dispatch(n, "load") })
		return
	}
	done := s.await(n, cause != dom.Scripted && s.env.Page.Viewport.Matches(t.Get("media")))
	s.loadImports(s.rulesOf(own, n), nil, nil, func() {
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

// SetText replaces the sheet of an element, whose rules a script has changed through the CSS object model.
func (s *Set) SetText(n *html.Node, text string) {
	s.owned[n] = &sheet{text: text}
	s.changed()
}

// Add adds a sheet of no element, after all others.
func (s *Set) Add(text string) {
	s.added = append(s.added, &sheet{text: text + " "}) // an empty one would never be parsed
	s.changed()
}

// Index returns the rules of all the sheets that apply.
func (s *Set) Index() *css.Index {
	if s.index == nil {
		s.index = css.NewIndex(s.active())
	}
	return s.index
}

// active returns the sheets that apply, in the order of the document.
func (s *Set) active() (active []*css.Sheet) {
	preferred := "" // the first title
	for n := range s.tree.All() {
		if n.Type != html.ElementNode || n.Data != "link" && n.Data != "style" {
			continue
		}
		t, own := dom.TagOf(n), s.owned[n]
		if own == nil || t.HasRel("alternate") {
			continue
		}
		title := t.Get("title")
		preferred = cmp.Or(preferred, title)
		rules := s.rulesOf(own, n)
		if rules != nil && s.env.Page.Viewport.Matches(t.Get("media")) && (title == "" || title == preferred) {
			active = append(active, rules)
		}
	}
	for _, added := range s.added {
		active = append(active, s.rulesOf(added, nil))
	}
	return active
}

// rulesOf returns nil for a sheet that is empty or has failed.
func (s *Set) rulesOf(own *sheet, owner *html.Node) *css.Sheet {
	if own.parsed == nil && own.text != "" {
		own.parsed = s.parseText(own.text, s.env.BaseURL(), owner)
	}
	return own.parsed
}
