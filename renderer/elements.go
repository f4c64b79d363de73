package renderer

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// A cause says who put an element in the document, or changed it.
type cause bool

const (
	byParser cause = false
	byScript cause = true
)

// An element is what we keep of one that loads something.
type element struct {
	met     bool   // it has had its effect once
	started bool   // a script that has run or never will
	ordered bool   // an inserted script whose async was set to false
	dirty   bool   // a change by a script is about to be looked at
	hinted  string // the signature of the hints that it has given

	resource *resource // that it shows or applies
	sheet    *stylesheet
	frame    *frame
}

func (d *document) element(n *html.Node) *element {
	if d.elements[n] == nil {
		d.elements[n] = new(element)
	}
	return d.elements[n]
}

// effectOf returns what an element does once it is in the document, and the attributes whose change makes it do so again.
func effectOf(n *html.Node) (effect func(*document, *html.Node, cause), attributes string) {
	switch n.DataAtom {
	case atom.Script:
		return (*document).prepareScript, "src"
	case atom.Style:
		return (*document).updateStyle, "media"
	}
	if n.Namespace == "svg" && (n.Data == "image" || n.Data == "use" || n.Data == "feImage") {
		return (*document).updateSVGImage, "href xlink:href"
	} else if n.Namespace != "" {
		return nil, ""
	}
	switch n.DataAtom {
	case atom.Base:
		return (*document).meetBase, ""
	case atom.Body, atom.Frameset:
		return (*document).meetBody, ""
	case atom.Meta:
		return (*document).meetMeta, ""
	case atom.Link:
		return (*document).updateLink, "rel href as media type disabled crossorigin imagesrcset"
	case atom.Img, atom.Input:
		return (*document).updateImage, "src srcset sizes loading crossorigin type"
	case atom.Video, atom.Audio:
		return (*document).updateMedia, "src poster preload autoplay"
	case atom.Source, atom.Track:
		return (*document).updateMediaChild, "src srcset"
	case atom.Object, atom.Embed:
		return (*document).updateObject, "data src"
	case atom.Iframe, atom.Frame:
		return (*document).updateFrame, "src srcdoc"
	}
	return nil, ""
}

// meet gives an element that has come into the document its effect. The parser may come by twice, and that counts once.
func (d *document) meet(n *html.Node, c cause) {
	for _, a := range n.Attr {
		d.noteAttribute(a.Key, a.Val)
	}
	if c == byScript || d.writing > 0 {
		d.meetAnchor(n) // else the scanner has
	}
	if effect, _ := effectOf(n); effect != nil && (!d.element(n).met || c == byScript) {
		d.element(n).met = true
		effect(d, n, c)
	}
}

// loadsDetached reports whether an element fetches even outside the document, as new Image() does.
func loadsDetached(n *html.Node) bool {
	return n.DataAtom == atom.Img || n.DataAtom == atom.Audio || n.DataAtom == atom.Video
}

// Inserted implements script.Observer.
func (d *document) Inserted(root *html.Node) {
	connected, live := d.dom.Connected(root), d.dom.Live(root)
	var found []*html.Node // a script among them may change the tree
	for n := root; n != nil && live; n = following(n, root) {
		if n.Type == html.ElementNode && (connected || loadsDetached(n)) {
			found = append(found, n)
		}
		if n == root && n.DataAtom == atom.Template && !tagOf(n).has("shadowrootmode") {
			break
		}
	}
	for _, n := range found {
		if loadsDetached(n) || d.dom.Connected(n) {
			d.meet(n, byScript)
		}
	}
	if connected {
		d.invalidate()
		d.ChildrenChanged(root.Parent)
	}
}

// ChildrenChanged implements script.Observer.
func (d *document) ChildrenChanged(n *html.Node) {
	if n == nil || !d.dom.Connected(n) {
		return
	}
	if d.invalidate(); n.DataAtom == atom.Style || n.DataAtom == atom.Script {
		d.meet(n, byScript)
	}
}

// Removed implements script.Observer.
func (d *document) Removed(root *html.Node) {
	d.doubtRules()
	for n := root; n != nil; n = following(n, root) {
		if e := d.elements[n]; e != nil {
			if e.frame.close(); e.sheet != nil {
				d.sheetsChanged()
			}
			if e.frame = nil; n.DataAtom == atom.Link { // which loads anew if it comes back
				e.resource, e.sheet = nil, nil
			}
		}
	}
}

// AttributeChanged implements script.Observer.
func (d *document) AttributeChanged(n *html.Node, name string) {
	connected := d.dom.Connected(n)
	if d.noteAttribute(name, tagOf(n).get(name)); connected {
		d.doubtRules()
		if d.invalidate(); name == "href" {
			d.meetAnchor(n)
		}
	}
	if _, attributes := effectOf(n); slices.Contains(strings.Fields(attributes), name) && (connected || loadsDetached(n) && d.dom.Live(n)) {
		d.meet(n, byScript)
	}
}

// Started implements script.Observer.
func (d *document) Started(n *html.Node) bool { return d.element(n).started }

// MarkStarted implements script.Observer.
func (d *document) MarkStarted(n *html.Node) { d.element(n).started = true }

// soon runs update at once for the parser. For a script it waits until that has ended, and has set all the attributes that it means to.
func (d *document) soon(n *html.Node, c cause, update func()) {
	e := d.element(n)
	if c == byParser {
		update()
	} else if !e.dirty {
		e.dirty = true
		done := d.delayLoad()
		d.post(func() {
			e.dirty = false
			update()
			done()
		})
	}
}

// show makes t the element's resource, holds back the load event for it if delay is set, and fires the element's own.
// It does nothing if the element has that resource already.
func (d *document) show(n *html.Node, t target, delay bool) {
	u, e := d.resolve(t.ref), d.element(n)
	if u == nil {
		if e.resource = nil; n.DataAtom == atom.Img && tagOf(n).has("src") {
			d.post(func() { d.fire(n, "error") })
		}
		return
	}
	r := d.load(u, t.request)
	if e.resource == r {
		return
	}
	e.resource = r
	done := func() {}
	if delay {
		done = d.delayLoad()
	}
	r.then(func() {
		if e.resource == r {
			d.fireOutcome(n, r.ok())
		}
		done()
	})
}

func (d *document) fireOutcome(n *html.Node, ok bool) {
	switch {
	case !ok:
		d.fire(n, "error")
	case n.DataAtom == atom.Video || n.DataAtom == atom.Audio:
		d.fire(n, "loadedmetadata")
	default:
		d.fire(n, "load")
	}
}

func (d *document) meetAnchor(n *html.Node) {
	if href, ok := tagOf(n).lookup("href"); ok && (n.DataAtom == atom.A || n.DataAtom == atom.Area) {
		d.scanner.anchor(href, 0)
	}
}

func (d *document) meetBase(n *html.Node, _ cause) {
	if t := tagOf(n); (d.base == nil || d.borrowed) && t.has("href") {
		d.base = d.baseFrom(t)
	}
}

func (d *document) meetBody(*html.Node, cause) {
	if !d.bodyStarted {
		d.bodyStarted = true
		d.reach(ipc.Milestone_KIND_BODY)
	}
}

func (d *document) meetMeta(n *html.Node, c cause) {
	t, inHead := tagOf(n), n.Parent != nil && n.Parent.DataAtom == atom.Head
	if c == byScript || d.writing > 0 { // else the scanner has
		d.sendPolicy(t, inHead)
	}
	switch t.keyword("http-equiv") {
	case "refresh":
		d.planRefresh(t.get("content"))
	case "content-security-policy":
		if inHead {
			d.policies = d.policies.With(t.get("content"), d.url.Origin())
		}
	}
}

func (d *document) updateLink(n *html.Node, c cause) {
	d.updateHints(n, c)
	d.updateLinkedSheet(n, c)
}

func (d *document) updateHints(n *html.Node, c cause) {
	t, e := tagOf(n), d.element(n)
	if e.hinted == t.signature() {
		return
	}
	e.hinted = t.signature()
	scanned, source, wasScanned := scannedLink{}, ipc.Hint_SOURCE_SCRIPT, false
	if c == byParser && d.writing == 0 {
		source = ipc.Hint_SOURCE_MARKUP
		scanned, wasScanned = d.scanner.takeLink(t)
	}
	fetch := scanned.fetch
	for _, link := range ipc.Links(t.lookup) {
		unfinished := c == byScript && link.GetHref()+link.GetImagesrcset() == "" // the script has yet to set it
		if (!wasScanned || waitsForParser(link)) && !unfinished {
			if r := d.hint(link, d.baseOr(d.base), source, scanned.line); r != nil {
				fetch = r
			}
		}
	}
	if fetch != nil && !t.hasRel("stylesheet") {
		fetch.then(func() { d.fireOutcome(n, fetch.complete) })
	}
}

// BaseURL implements script.Observer.
func (d *document) BaseURL() *weburl.URL { return d.baseOr(d.base) }
