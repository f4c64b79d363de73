// Package speculation acts on a document's speculation rules: it tells the browser
// which pages to prefetch or prerender, and which are no longer wanted.
package speculation

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/rendering"
	"github.com/forerun-project/forerun/renderer/rules"
)

// A Speculator holds one document's rules. Only a top-level document's count.
type Speculator struct {
	env      *environment.Environment
	tree     *dom.Tree
	loader   *loader.Loader
	pipeline *rendering.Pipeline

	rules         []placedRule
	candidates    map[candidateKey]*candidate
	pointed       map[string][]candidateKey // by action, the oldest first
	listed        map[candidateKey]bool     // that the browser knows to wait for the pointer
	reconsidering bool                      // a task for that has been posted
}

type placedRule struct {
	rules.Rule
	script *html.Node // nil for one of a header
	line   uint32
}

// New returns a speculator without rules, which follows the tree and the frames.
func New(env *environment.Environment, tree *dom.Tree, l *loader.Loader, pipeline *rendering.Pipeline) *Speculator {
	s := &Speculator{
		env: env, tree: tree, loader: l, pipeline: pipeline,
		candidates: map[candidateKey]*candidate{}, pointed: map[string][]candidateKey{}, listed: map[candidateKey]bool{},
	}
	pipeline.Hooks.BeforeUpdate = s.applyDocumentRules
	tree.Observe(dom.Observer{
		Removed: func(*html.Node) { s.reconsiderSoon() },
		AttributeChanged: func(_ *html.Node, _ string, connected bool) {
			if connected {
				s.reconsiderSoon()
			}
		},
	})
	return s
}

// AddInline takes the rules of a script element.
func (s *Speculator) AddInline(n *html.Node, text string, line uint32) {
	t, url := dom.TagOf(n), s.env.SourceURL().String()
	if t.Has("src") {
		s.env.Remark(url, "speculation rules cannot have a src; use the Speculation-Rules header")
		return
	}
	if s.env.Forbids(s.env.Policies().CheckRules(csp.Inline{Text: text, Nonce: t.Get("nonce")})) {
		return
	}
	s.add(text, s.env.BaseURL(), n, line)
}

// Fetch acts on a Speculation-Rules header, which is a list of quoted URLs.
func (s *Speculator) Fetch(header string) {
	for i, ref := range strings.Split(header, `"`) {
		u := s.env.Resolve(ref)
		if i%2 == 0 || u == nil || !s.env.Scripting {
			continue
		}
		r := s.loader.Load(u, &ipc.Request{
			Mode:          ipc.Mode_MODE_CORS,
			Credentials:   ipc.Credentials_CREDENTIALS_SAME_ORIGIN,
			Initiator:     "other",
			FetchPriority: ipc.FetchPriority_FETCH_PRIORITY_LOW,
		})
		r.Then(func() {
			switch {
			case !r.OK():
			case r.Head.GetMimeType() != "application/speculationrules+json":
				s.env.Remark(u.String(), "speculation rules must be served as application/speculationrules+json")
			default:
				s.add(charset.Text(r.Body, ""), r.URL(), nil, 0)
			}
		})
	}
}

func (s *Speculator) add(text string, base *weburl.URL, script *html.Node, line uint32) {
	if s.env.Framed() {
		return
	}
	valid, faults := rules.Parse(text, base, s.env.BaseURL())
	for _, fault := range faults {
		s.env.Note(&ipc.Note{Url: base.String(), Line: line, Text: "a speculation rule was dropped: " + strings.TrimPrefix(fault.Error(), "json: ")})
	}
	for _, rule := range valid {
		s.rules = append(s.rules, placedRule{rule, script, line})
	}
	s.env.Page.WhenActive(func() {
		s.applyListRules()
		s.pipeline.Invalidate()
	})
}

// applyListRules acts on the URLs that some rule lists and wants at once.
func (s *Speculator) applyListRules() {
	for _, rule := range s.rules {
		if rule.Eagerness != rules.Immediate {
			continue
		}
		for _, u := range rule.URLs {
			s.speculate(rule, u, nil)
		}
	}
}

// applyDocumentRules acts on the displayed links that some rule wants at once.
func (s *Speculator) applyDocumentRules() {
	wantsLinks := func(r placedRule) bool { return r.Where != nil && r.Eagerness == rules.Immediate }
	if s.env.Page.Prerendering() || !slices.ContainsFunc(s.rules, wantsLinks) {
		return
	}
	for n := range s.tree.All() {
		u := s.LinkTarget(n)
		if u == nil {
			continue
		}
		if s.pipeline.Displays(n) {
			s.Apply(n, u, rules.Immediate)
		}
	}
}

// Apply acts on the rules for a link to u that are content with the given sign of the user's interest.
func (s *Speculator) Apply(link *html.Node, u *weburl.URL, sign rules.Eagerness) {
	for _, rule := range s.rules {
		if rule.Eagerness <= sign && rule.Covers(link, u) {
			s.speculate(rule, u, link)
		}
	}
}

// LinkTarget returns where n leads if it is a link to a page, or nil. n may be nil.
func (s *Speculator) LinkTarget(n *html.Node) *weburl.URL {
	if n == nil || n.DataAtom != atom.A && n.DataAtom != atom.Area {
		return nil
	}
	if u := s.env.Resolve(dom.TagOf(n).Get("href")); u != nil && u.IsHTTP() {
		return u
	}
	return nil
}
