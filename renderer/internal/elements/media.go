package elements

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// playable are the subtypes of audio and video that Chromium plays.
var playable = []string{"mp4", "webm", "ogg", "mpeg", "mp3", "wav", "x-wav", "flac", "aac", "x-m4a"}

// UpdateMedia is for a <video> or an <audio>.
func (e *Embedded) UpdateMedia(n *html.Node, cause dom.Cause) {
	if e.env.Page.Prerendering() {
		e.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Media{Media: &ipc.Media{Document: e.env.ID}}})
	}
	e.soon(n, cause, func() {
		t := dom.TagOf(n)
		poster := loader.PosterTarget(t)
		if u := e.env.Resolve(poster.Ref); u != nil && n.DataAtom == atom.Video {
			r := e.loader.Load(u, poster.Request)
			e.pipeline.ShowImage(n, r, 1)
			r.Then(e.life.DelayLoad())
		}
		if t.Keyword("preload") != "none" || t.Has("autoplay") || e.playing[n] {
			e.env.Page.WhenActive(func() { e.trySources(n, e.mediaSources(n)) })
		}
	})
}

// Reload is a media element's load, or with play set its play.
func (e *Embedded) Reload(n *html.Node, play bool) {
	e.playing[n] = e.playing[n] || play
	e.UpdateMedia(n, dom.Scripted)
}

// trySources loads the first of a media element's sources, and the next if that fails. The element may be its own source.
func (e *Embedded) trySources(n *html.Node, sources []*html.Node) {
	if len(sources) == 0 {
		delete(e.shown, n)
		return
	}
	t := dom.TagOf(n)
	m := loader.NewRequest(t, ipc.Destination_DESTINATION_VIDEO)
	if n.DataAtom == atom.Audio {
		m.Destination = ipc.Destination_DESTINATION_AUDIO
	}
	// The load event waits for the start of the file, and not for what is buffered to play it.
	buffers := t.Has("autoplay") || t.Keyword("preload") == "auto" || e.playing[n]
	if !buffers {
		m.Role = ipc.Role_ROLE_DEFERRED
	}
	e.load(n, loader.Target{Ref: dom.TagOf(sources[0]).Get("src"), Request: m}, !buffers, func(r *loader.Resource) {
		if r.OK() && !mimetype.IsHTML(r.Head.GetMimeType()) {
			e.tree.FireOutcome(n, true)
			return
		}
		e.tree.FireOutcome(sources[0], false)
		if len(sources) > 1 {
			e.trySources(n, sources[1:])
		}
	})
}

// mediaSources returns the element itself if it has a src, or else its sources that could play.
func (e *Embedded) mediaSources(n *html.Node) (sources []*html.Node) {
	if dom.TagOf(n).Has("src") {
		return []*html.Node{n}
	}
	for child := range n.ChildNodes() {
		t := dom.TagOf(child)
		_, subtype, _ := strings.Cut(mimetype.Parse(t.Get("type")).Essence, "/")
		plays := t.Get("type") == "" || slices.Contains(playable, subtype)
		if t.Name == atom.Source && plays && t.Get("src") != "" && e.env.Page.Viewport.Matches(t.Get("media")) {
			sources = append(sources, child)
		}
	}
	return sources
}

// UpdateSourceOrTrack has a <source> looked at by what it belongs to, and fetches a <track> that is shown.
func (e *Embedded) UpdateSourceOrTrack(n *html.Node, cause dom.Cause) {
	t, parent := dom.TagOf(n), n.Parent
	switch {
	case parent.DataAtom == atom.Picture && cause == dom.Scripted:
		for sibling := range parent.ChildNodes() {
			if sibling.DataAtom == atom.Img {
				e.UpdateImage(sibling, cause)
			}
		}
	case parent.DataAtom != atom.Video && parent.DataAtom != atom.Audio:
	case n.DataAtom == atom.Source:
		e.UpdateMedia(parent, cause)
	case t.Has("default"):
		m := loader.NewRequest(dom.TagOf(parent), ipc.Destination_DESTINATION_TRACK)
		m.Initiator = "track"
		if m.GetMode() == ipc.Mode_MODE_NO_CORS {
			m.Mode, m.Credentials = ipc.Mode_MODE_SAME_ORIGIN, ipc.Credentials_CREDENTIALS_SAME_ORIGIN
		}
		e.show(n, loader.Target{Ref: t.Get("src"), Request: m}, true)
	}
}
