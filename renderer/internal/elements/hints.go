package elements

import (
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/parser"
	"github.com/forerun-project/forerun/renderer/internal/rendering"
)

// Hints gives the hints of one document's <link> elements, but for those that the scanner has given.
type Hints struct {
	// Caller returns where the script is that is running, if one is. It must be set before the first element.
	Caller func() (url string, line uint32)

	env      *environment.Environment
	tree     *dom.Tree
	loader   *loader.Loader
	parser   *parser.Parser
	pipeline *rendering.Pipeline

	given map[*html.Node]string // the signature that each element last had
}

// NewHints returns those of a document without links.
func NewHints(env *environment.Environment, tree *dom.Tree, l *loader.Loader, p *parser.Parser, pipeline *rendering.Pipeline) *Hints {
	return &Hints{env: env, tree: tree, loader: l, parser: p, pipeline: pipeline, given: map[*html.Node]string{}}
}

// UpdateLink gives an element's hints unless they are what they were, and fires its load or error event when its fetch ends.
func (h *Hints) UpdateLink(n *html.Node, cause dom.Cause) {
	t := dom.TagOf(n)
	signature := t.LinkSignature()
	if h.given[n] == signature {
		return
	}
	h.given[n] = signature

	var scanned parser.ScannedLink
	source, wasScanned := ipc.Hint_SOURCE_SCRIPT, false
	if cause == dom.Parsed {
		source = ipc.Hint_SOURCE_MARKUP
		scanned, wasScanned = h.parser.TakeLink(t)
	}
	fetch := scanned.Fetch
	for _, link := range ipc.Links(t.Lookup) {
		unfinished := cause == dom.Scripted && link.GetHref()+link.GetImagesrcset() == "" // the script has yet to set it
		if unfinished || wasScanned && !parser.LeftToParser(link) {
			continue
		}
		m := &ipc.Hint{Link: link, Source: source, Line: scanned.Line}
		if cause == dom.Scripted {
			m.Script, m.Line = h.Caller()
		}
		if r := h.loader.Hint(m, h.env.BaseURL()); r != nil {
			fetch = r
		}
	}
	if fetch != nil && t.HasRel("preload") && t.Keyword("as") == "font" {
		h.pipeline.AwaitFont(fetch)
	}
	if fetch != nil && !t.HasRel("stylesheet") {
		fetch.Then(func() { h.tree.FireOutcome(n, fetch.Complete()) })
	}
}
