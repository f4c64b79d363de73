package renderer

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/ipc"
)

// This file has the elements whose bodies never come to the renderer: images, media and plug-ins.

// isLazy reports whether an element waits until it is near the viewport. Without scripts none does, or it would track the reader.
func (d *document) isLazy(t tag) bool { return d.scripting && t.keyword("loading") == "lazy" }

func (d *document) updateImage(n *html.Node, c cause) {
	d.soon(n, c, func() {
		switch t := tagOf(n); {
		case n.DataAtom == atom.Input && t.keyword("type") != "image":
		case n.DataAtom == atom.Img && d.isLazy(t) && d.element(n).resource == nil:
			d.whenNear(n, lazyImageMargin, func(width float64) { d.show(n, d.imageOf(n, width), false) })
		default:
			d.show(n, d.imageOf(n, 0), true)
			d.unplaced = append(d.unplaced, n)
		}
	})
}

// imageOf takes the width at which the image is shown, if that is known, for sizes=auto.
func (d *document) imageOf(n *html.Node, width float64) target {
	var sources []tag
	if n.Parent != nil && n.Parent.DataAtom == atom.Picture {
		for sibling := n.Parent.FirstChild; sibling != n; sibling = sibling.NextSibling {
			if sibling.DataAtom == atom.Source {
				sources = append(sources, tagOf(sibling))
			}
		}
	}
	t := tagOf(n)
	if width > 0 && strings.HasPrefix(t.keyword("sizes"), "auto") {
		t.attrs = slices.Insert(slices.Clone(t.attrs), 0, html.Attribute{Key: "sizes", Val: fmt.Sprint(width, "px")})
	}
	return t.image(d.page.viewport, sources, d.baseOr(d.base))
}

func (d *document) updateSVGImage(n *html.Node, c cause) {
	d.soon(n, c, func() {
		t := tagOf(n)
		ref, ok := t.lookup("href")
		if !ok {
			ref = t.get("xlink:href")
		}
		m := t.request(ipc.Destination_DESTINATION_IMAGE)
		if m.Initiator = n.Data; n.Data == "use" {
			if u := d.resolve(ref); u == nil || strings.HasPrefix(ref, "#") || u.WithoutFragment() == d.url.WithoutFragment() {
				return
			}
			m.Mode = ipc.Mode_MODE_SAME_ORIGIN
		}
		d.show(n, target{ref, m}, true)
	})
}

func posterRequest() *ipc.Request {
	return &ipc.Request{Destination: ipc.Destination_DESTINATION_IMAGE, Initiator: "video"}
}

func (d *document) updateMedia(n *html.Node, c cause) {
	if d.page.prerendering {
		d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Media{Media: &ipc.Media{Document: d.id}}})
	}
	d.soon(n, c, func() {
		t := tagOf(n)
		if u := d.resolve(t.get("poster")); u != nil && n.DataAtom == atom.Video {
			d.load(u, posterRequest()).then(d.delayLoad())
		}
		if t.keyword("preload") == "none" && !t.has("autoplay") {
			return
		}
		m := t.request(ipc.Destination_DESTINATION_VIDEO)
		if n.DataAtom == atom.Audio {
			m.Destination = ipc.Destination_DESTINATION_AUDIO
		}
		// The load event waits for the start of the file, and not for what is buffered to play it.
		buffers := t.has("autoplay") || t.keyword("preload") == "auto"
		if !buffers {
			m.Role = ipc.Role_ROLE_DEFERRED
		}
		d.page.whenActive(func() { d.show(n, target{d.mediaSource(n), m}, !buffers) })
	})
}

// mediaSource returns the element's src, or else its first source that could play.
func (d *document) mediaSource(n *html.Node) string {
	if src, ok := tagOf(n).lookup("src"); ok {
		return src
	}
	for child := range n.ChildNodes() {
		t := tagOf(child)
		_, subtype, _ := strings.Cut(mimetype.Parse(t.get("type")).Essence, "/")
		playable := t.get("type") == "" || slices.Contains(strings.Fields("mp4 webm ogg mpeg mp3 wav x-wav flac aac x-m4a"), subtype)
		if t.name == atom.Source && playable && t.get("src") != "" && d.page.viewport.Matches(t.get("media")) {
			return t.get("src")
		}
	}
	return ""
}

// updateMediaChild has a <source> looked at by what it belongs to, and fetches a <track> that is shown.
func (d *document) updateMediaChild(n *html.Node, c cause) {
	switch t, parent := tagOf(n), n.Parent; {
	case parent.DataAtom == atom.Picture && c == byScript:
		for sibling := range parent.ChildNodes() {
			if sibling.DataAtom == atom.Img {
				d.updateImage(sibling, c)
			}
		}
	case parent.DataAtom != atom.Video && parent.DataAtom != atom.Audio:
	case n.DataAtom == atom.Source:
		d.updateMedia(parent, c)
	case t.has("default"):
		m := tagOf(parent).request(ipc.Destination_DESTINATION_TRACK)
		if m.Initiator = "track"; m.GetMode() == ipc.Mode_MODE_NO_CORS {
			m.Mode, m.Credentials = ipc.Mode_MODE_SAME_ORIGIN, ipc.Credentials_CREDENTIALS_SAME_ORIGIN
		}
		d.show(n, target{t.get("src"), m}, true)
	}
}

// updateObject fetches what an <object> or <embed> shows, but does not look inside it.
func (d *document) updateObject(n *html.Node, c cause) {
	d.soon(n, c, func() {
		t := tagOf(n)
		object := target{t.get("data"), t.request(ipc.Destination_DESTINATION_OBJECT)}
		if n.DataAtom == atom.Embed {
			object = target{t.get("src"), t.request(ipc.Destination_DESTINATION_EMBED)}
		}
		if !strings.Contains(t.keyword("type"), "flash") && !strings.HasSuffix(object.ref, ".swf") && !t.has("classid") {
			d.page.whenActive(func() { d.whenNear(n, anywhere, func(float64) { d.show(n, object, true) }) })
		}
	})
}
