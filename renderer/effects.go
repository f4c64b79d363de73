package renderer

import (
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/rendering"
)

// effectOf says which part acts on each kind of element.
func (d *document) effectOf(n *html.Node) dom.Effect {
	switch {
	case n.DataAtom == atom.Script:
		return dom.Effect{Apply: d.meetScript, Attributes: "src"}
	case n.DataAtom == atom.Style:
		return dom.Effect{Apply: d.sheets.UpdateStyle, Attributes: "media"}
	case n.Namespace == "svg" && (n.Data == "image" || n.Data == "use" || n.Data == "feImage"):
		return dom.Effect{Apply: d.embedded.UpdateSVGImage, Attributes: "href xlink:href"}
	case n.Namespace == "svg" && n.Data == "svg":
		return dom.Effect{Apply: d.meetSVG}
	case n.Namespace != "":
		return dom.Effect{}
	}
	switch n.DataAtom {
	case atom.Base:
		return dom.Effect{Apply: func(n *html.Node, _ dom.Cause) { d.env.MeetBase(dom.TagOf(n)) }}
	case atom.Body, atom.Frameset:
		return dom.Effect{Apply: func(*html.Node, dom.Cause) { d.life.StartBody() }}
	case atom.Details:
		return dom.Effect{Apply: d.updateDetails, Attributes: "open"}
	case atom.Meta:
		return dom.Effect{Apply: d.meetMeta}
	case atom.Link:
		return dom.Effect{Apply: d.meetLink, Attributes: "rel href as media type disabled crossorigin imagesrcset"}
	case atom.Img, atom.Input:
		return dom.Effect{Apply: d.embedded.UpdateImage, Attributes: "src srcset sizes loading crossorigin type"}
	case atom.Video, atom.Audio:
		return dom.Effect{Apply: d.embedded.UpdateMedia, Attributes: "src poster preload autoplay"}
	case atom.Source, atom.Track:
		return dom.Effect{Apply: d.embedded.UpdateSourceOrTrack, Attributes: "src srcset"}
	case atom.Object, atom.Embed:
		return dom.Effect{Apply: d.updateObject, Attributes: "data src"}
	case atom.Iframe, atom.Frame:
		return dom.Effect{Apply: d.updateFrame, Attributes: "src srcdoc"}
	}
	return dom.Effect{}
}

func (d *document) meetScript(n *html.Node, cause dom.Cause) {
	d.scripts.Prepare(n, cause, d.parser.TakeScriptLine(cause))
}

func (d *document) updateObject(n *html.Node, cause dom.Cause) {
	if !d.embedded.ShowsDocument(n) {
		d.embedded.UpdateObject(n, cause)
		return
	}
	d.env.Page.WhenActive(func() {
		d.pipeline.WhenNear(n, rendering.Anywhere, func(float64) { d.updateFrame(n, cause) })
	})
}

func (d *document) meetLink(n *html.Node, cause dom.Cause) {
	d.hints.UpdateLink(n, cause)
	d.sheets.UpdateLink(n, cause)
}

func (d *document) meetMeta(n *html.Node, cause dom.Cause) {
	t := dom.TagOf(n)
	inHead := n.Parent != nil && n.Parent.DataAtom == atom.Head
	if cause != dom.Parsed { // else the scanner has
		d.env.SendPolicy(t, inHead)
	}
	if t.Keyword("name") == "viewport" {
		d.env.MeetViewport(t.Get("content"))
		d.sheets.ViewportChanged()
	}
	switch t.Keyword("http-equiv") {
	case "refresh":
		d.planRefresh(t.Get("content"))
	case "content-security-policy":
		if inHead {
			d.env.AddPolicy(t.Get("content"))
		}
	}
}

func (d *document) meetSVG(n *html.Node, _ dom.Cause) {
	if dom.TagOf(n).Has("onload") { // a listener could not have been added in time
		d.env.Post(func() { d.tree.Dispatch(n, "load") })
	}
}

// updateDetails fires one event for all the changes that a task has made.
func (d *document) updateDetails(n *html.Node, _ dom.Cause) {
	d.env.Post(func() {
		if open := dom.TagOf(n).Has("open"); open != d.openDetails[n] {
			d.openDetails[n] = open
			d.tree.Dispatch(n, "toggle")
		}
	})
}

// autofocus gives the focus to the first element that asks for it.
func (d *document) autofocus(n *html.Node, _ dom.Cause) {
	if !d.autofocused && !d.env.Framed() && dom.TagOf(n).Has("autofocus") {
		d.autofocused = true
		d.pipeline.WhenNear(n, rendering.Anywhere, func(float64) { d.tree.Dispatch(n, "focus") })
	}
}
