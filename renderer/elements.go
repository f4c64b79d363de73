package renderer

import (
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/ipc"
)

// meet gives an element that the parser has inserted its effect, once.
func (d *document) meet(n *html.Node) {
	var effect func(*html.Node)
	switch n.DataAtom {
	case atom.Base:
		effect = d.meetBase
	case atom.Body, atom.Frameset:
		effect = d.meetBody
	case atom.Link:
		effect = d.meetLink
	case atom.Script:
		effect = d.meetScript
	case atom.Img, atom.Input:
		effect = d.meetImage
	case atom.Iframe, atom.Frame:
		effect = d.meetFrame
	}
	if effect != nil && n.Namespace == "" && !d.met[n] {
		d.met[n] = true
		effect(n)
	}
}

// loadFor returns the resource that an element refers to, or nil.
func (d *document) loadFor(t tag) (*resource, *ipc.Request) {
	ref, m := t.resource()
	if u := d.resolve(ref); u != nil {
		return d.load(u, m), m
	}
	return nil, nil
}

func (d *document) meetBase(n *html.Node) {
	if t := tagOf(n); d.base == nil && t.has("href") {
		d.base = d.baseFrom(t)
	}
}

func (d *document) meetBody(*html.Node) {
	d.bodyStarted = true
	d.reach(ipc.Milestone_KIND_BODY)
}

func (d *document) meetImage(n *html.Node) {
	if image, _ := d.loadFor(tagOf(n)); image != nil {
		image.then(d.delayLoad())
	}
}

func (d *document) meetLink(n *html.Node) {
	t := tagOf(n)
	line, scanned := d.scanner.lineOf(t)
	for _, link := range ipc.Links(t.lookup) {
		if !scanned || waitsForParser(link) {
			d.hint(link, d.resolve(link.GetHref()), ipc.Hint_SOURCE_MARKUP, line)
		}
	}
	sheet, m := d.loadFor(t)
	if sheet == nil {
		return
	}
	pending := new(int)
	if m.GetRole() != ipc.Role_ROLE_DEFERRED {
		if pending = &d.headSheets; d.bodyStarted {
			pending = &d.bodySheets
		}
	}
	*pending++
	done := d.delayLoad()
	sheet.then(func() {
		*pending--
		done()
	})
}

// A script is one that is to be run.
type script struct {
	source *resource // nil if it is inline
	text   string
}

func (d *document) meetScript(n *html.Node) {
	t, s := tagOf(n), new(script)
	if s.source, _ = d.loadFor(t); t.scriptKind() == dataBlock || s.source == nil && (t.has("src") || n.FirstChild == nil) {
		return
	}
	if s.source == nil {
		s.text = n.FirstChild.Data
	}
	switch mayWait := s.source != nil || t.scriptKind() == moduleScript; {
	case s.source != nil && t.has("async"):
		done := d.delayLoad()
		s.source.then(func() {
			d.run(s)
			done()
		})
		return
	case mayWait && (t.has("defer") || t.scriptKind() == moduleScript):
		d.deferred = append(d.deferred, s)
	default:
		d.blocker = s
	}
	if s.source != nil {
		s.source.then(d.advance)
	}
}

// run stands at the point where a script would run, and tells the report that it did not.
func (d *document) run(s *script) {
	if s.source != nil && s.source.ok {
		s.text = string(s.source.body)
	}
	if strings.Trim(s.text, asciiSpace+";") != "" && !d.page.skippedScripts {
		d.page.skippedScripts = true
		d.note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Text: "scripts are fetched but not run"})
	}
}

func (d *document) meetFrame(n *html.Node) {
	t := tagOf(n)
	u := d.resolve(t.get("src"))
	if u == nil || !u.IsHTTP() {
		return
	}
	var child *document
	done := d.delayLoad()
	d.request(u, t.request(ipc.Destination_DESTINATION_IFRAME), &response{
		head: func(head *ipc.Head) {
			child = d.page.newDocument(d, head)
			child.onLoad = done
		},
		data: func(b []byte) { child.receive(b) },
		end: func(bool) {
			if child == nil {
				done()
			} else {
				child.receiveEnd()
			}
		},
	})
}
