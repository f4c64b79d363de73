// Package parser turns a document's text into its tree, and stops for scripts as the HTML standard says.
// Its scanner reads ahead meanwhile, and asks for the resources that it sees.
package parser

import (
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// Scripts is what the parser and the scanner need of the part that runs scripts.
type Scripts interface {
	// BlocksParser reports whether there is a script that must run before the parser goes on.
	BlocksParser() bool

	// CanRunBlocking reports whether that one can run now. writing says that another script is running.
	CanRunBlocking(writing bool) bool
	RunBlocking()

	// MarkStarted keeps a script from ever running.
	MarkStarted(*html.Node)

	// CatchUp tells scripts of the nodes that have been built.
	CatchUp()

	// Expect says that some script is likely to run soon.
	Expect()

	// Compile gets ready a classic script that has arrived for a tag.
	Compile(*loader.Resource, dom.Tag)
}

// Parts are those of the document that a parser works with.
type Parts struct {
	Env     *environment.Environment
	Life    *lifecycle.Lifecycle
	Loader  *loader.Loader
	Scripts Scripts
}

// A Parser is one document's.
type Parser struct {
	parts   Parts
	tree    *dom.Tree
	builder *builder
	scanner *scanner
	input   input

	writing int  // how many scripts are running that may write into the input
	swept   bool // the finished tree has been gone through once more
	opened  bool // its text comes from a script, until that closes the document

	rewritten bool // it has ever been opened
}

// New returns a parser with an empty tree. The other parts need that tree, and are then given to Start.
func New(forest *dom.Forest, scripting bool) *Parser {
	b := newBuilder(scripting)
	return &Parser{builder: b, tree: forest.NewTree(b.root)}
}

// Tree returns the tree that is being built.
func (p *Parser) Tree() *dom.Tree { return p.tree }

// Start must be called before any text is given. From then on the parser must be stopped.
func (p *Parser) Start(parts Parts) {
	p.parts = parts
	p.scanner = newScanner(parts)
	p.tree.Observe(dom.Observer{
		Met: func(n *html.Node, cause dom.Cause) {
			if cause != dom.Parsed {
				p.meetAnchor(n)
			}
		},
		AttributeChanged: func(n *html.Node, name string, connected bool) {
			if connected && name == "href" {
				p.meetAnchor(n)
			}
		},
	})
}

// meetAnchor is for the links that the scanner has not seen.
func (p *Parser) meetAnchor(n *html.Node) {
	if n.DataAtom != atom.A && n.DataAtom != atom.Area {
		return
	}
	if href, ok := dom.TagOf(n).Lookup("href"); ok {
		p.scanner.anchor(href, 0)
	}
}

// Append takes the next text of the document, and scans it at once. It is parsed when the lifecycle next advances.
func (p *Parser) Append(text string, last bool) {
	if p.rewritten {
		return
	}
	p.input.ended = last
	p.scanner.push(text)
	p.input.append(text)
}

// EndScan has the scanner read what it has held back for more text.
func (p *Parser) EndScan() { p.scanner.end() }

// Stop ends the parser's coroutines.
func (p *Parser) Stop() {
	p.scanner.end()
	p.builder.input.end()
}

// Parse goes as far as it can, and reports whether the whole document has been parsed.
func (p *Parser) Parse() bool {
	life := p.parts.Life
	for {
		p.parseInput()
		if p.parts.Scripts.BlocksParser() || !p.input.ended || life.SheetsBlockParser() || life.Leaving() {
			return false
		}
		if p.swept {
			return true
		}
		p.endTree()
	}
}

// parseInput goes on until it runs out of text or must wait for a script.
func (p *Parser) parseInput() {
	life, scripts := p.parts.Life, p.parts.Scripts
	cause := dom.Parsed
	if p.writing > 0 || p.rewritten {
		cause = dom.Written
	}
	for !life.Leaving() {
		life.CheckRenderReady()
		if scripts.BlocksParser() {
			if !scripts.CanRunBlocking(p.writing > 0) {
				return
			}
			p.runBlockingScript()
			continue
		}
		if n := p.builder.next(); n != nil {
			p.meet(n, cause)
			continue
		}
		text := ""
		if !life.SheetsBlockParser() || p.writing > 0 {
			text = p.input.next()
		}
		if text == "" {
			scripts.CatchUp()
			return
		}
		p.parts.Env.Clock().Spend(vclock.DocumentByte, len(text))
		p.builder.input.push(text)
		p.tree.Grown()
	}
}

// meet is for each node that has been built. Observers and custom elements hear of a script before it is prepared.
func (p *Parser) meet(n *html.Node, cause dom.Cause) {
	if before := n.PrevSibling; !p.swept && p.tree.Forest.DeclareShadow(n) {
		p.builder.before[n] = before
		return
	}
	if !p.swept {
		p.tree.Built(n)
	}
	if !p.swept && cause == dom.Parsed && n.Type == html.ElementNode {
		p.scanner.lines.meet(n)
	}
	if n.DataAtom == atom.Script && !p.swept {
		p.parts.Scripts.CatchUp()
	}
	if n.Type == html.ElementNode && (n.DataAtom != atom.Script || p.tree.Contains(n)) {
		p.tree.Meet(n, cause)
	}
}

// runBlockingScript runs it with the insertion point before the rest of the input.
func (p *Parser) runBlockingScript() {
	rest := p.input.chunks
	p.input.chunks = nil
	p.writing++
	p.parts.Scripts.RunBlocking()
	p.writing--
	p.input.chunks = append(p.input.chunks, rest...)
}

// Write is document.write. It reports false if there is no insertion point.
func (p *Parser) Write(text string) bool {
	if p.writing == 0 && !p.opened {
		return false
	}
	if p.writing == 0 { // it comes from outside the parser, and goes at the end
		p.writing++
		defer func() { p.writing-- }()
		defer p.parts.Env.Post(p.parts.Life.Advance)
	}
	p.input.append(text)
	p.parseInput()
	if p.parts.Scripts.BlocksParser() {
		s := newScanner(p.parts)
		s.written, s.base = true, p.parts.Env.BaseElementURL()
		s.push(text)
		s.end()
	}
	return true
}

// Open is document.open. It empties the document, and takes its new text from Write until Close. It does nothing within a parsed script.
func (p *Parser) Open() {
	if p.writing > 0 {
		return
	}
	p.builder.input.end()
	p.tree.Reopen()
	p.builder = newBuilder(p.parts.Env.Scripting)
	p.builder.graft(p.tree.Root)
	p.input = input{}
	p.swept = false
	p.opened, p.rewritten = true, true
	p.parts.Life.Reopen()
}

// Close is document.close.
func (p *Parser) Close() {
	if p.opened {
		p.opened, p.input.ended = false, true
		p.parts.Env.Post(p.parts.Life.Advance)
	}
}

func (p *Parser) endTree() {
	b := p.builder
	if n := b.current(); n != nil && n.DataAtom == atom.Script {
		p.parts.Scripts.MarkStarted(n) // a script that is cut off does not run
	}
	b.input.end()
	if b.failure != nil {
		p.parts.Env.Note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Text: "the rest of the document was only scanned: " + b.failure.Error()})
	}
	p.tree.Grown() // the last text has only now become a node
	p.parseInput()
	p.swept = true
	b.rewind()
	p.tree.Finish()
}

// A ScannedLink is what the scanner has done for a <link>.
type ScannedLink struct {
	Line  uint32
	Fetch *loader.Resource // of a preload, or nil
}

// TakeLink returns what the scanner did for the tag that a parsed <link> was made of, if it saw one.
// The hints that are not [LeftToParser] have then been given.
func (p *Parser) TakeLink(t dom.Tag) (ScannedLink, bool) {
	links, signature := p.scanner.links, t.LinkSignature()
	scanned := links[signature]
	if len(scanned) == 0 {
		return ScannedLink{}, false
	}
	links[signature] = scanned[1:]
	return scanned[0], true
}

// LeftToParser reports whether a hint is for a later page, and so in no hurry.
func LeftToParser(link *ipc.Link) bool {
	return link.GetRel() == "prefetch" || link.GetRel() == "prerender"
}

// TakeScriptLine returns the line of the <script> that has just been met, or 1 if that is not known.
func (p *Parser) TakeScriptLine(cause dom.Cause) uint32 {
	s := p.scanner
	if cause != dom.Parsed || len(s.scripts) == 0 {
		return 1
	}
	line := s.scripts[0]
	s.scripts = s.scripts[1:]
	return line
}
