package loader

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// This file says what each kind of tag asks for. The scanner and the parser must agree on that, or a resource is fetched twice.

// A Target is what an element refers to, and how to ask for it. The zero value is nothing.
type Target struct {
	Ref     string
	Request *ipc.Request
	Density float64 // of an image that has been chosen from a srcset, or 0
}

// NewRequest fills in what the attributes that all kinds of element share have to say.
func NewRequest(t dom.Tag, destination ipc.Destination) *ipc.Request {
	m := &ipc.Request{
		Destination:    destination,
		Initiator:      t.Name.String(),
		Integrity:      t.Get("integrity"),
		FetchPriority:  ipc.ParseFetchPriority(t.Get("fetchpriority")),
		ReferrerPolicy: t.Get("referrerpolicy"),
		Nonce:          t.Get("nonce"),
	}
	var crossOrigin *string
	if value, ok := t.Lookup("crossorigin"); ok {
		crossOrigin = &value
	}
	m.Module = t.Name == atom.Script && t.ScriptKind() == dom.ModuleScript
	m.Mode, m.Credentials = ipc.ParseCrossOrigin(crossOrigin, m.GetModule())
	return m
}

// AttributeTarget is for a tag that names its resource in one attribute.
func AttributeTarget(t dom.Tag, attribute string, destination ipc.Destination) Target {
	return Target{Ref: t.Get(attribute), Request: NewRequest(t, destination)}
}

// StylesheetTarget is for a <link>.
func StylesheetTarget(t dom.Tag, viewport media.Viewport) Target {
	kind := mimetype.Parse(t.Get("type")).Essence
	switch {
	case !t.HasRel("stylesheet"), t.Has("disabled"), kind != "" && kind != "text/css":
		return Target{}
	case t.HasRel("alternate") && t.Get("title") == "":
		return Target{}
	}
	target := AttributeTarget(t, "href", ipc.Destination_DESTINATION_STYLE)
	if t.HasRel("alternate") || !viewport.Matches(t.Get("media")) {
		target.Request.Role = ipc.Role_ROLE_DEFERRED
	}
	return target
}

// ImportRequest is for an @import in the given stylesheet, or in a <style> if that is nil.
func ImportRequest(from *Resource) *ipc.Request {
	m := &ipc.Request{Destination: ipc.Destination_DESTINATION_STYLE, Initiator: "css"}
	if from != nil {
		m.Referrer = from.Head.GetUrl()
	}
	return m
}

// ScriptTarget is for a <script>.
func ScriptTarget(t dom.Tag) Target {
	kind := t.ScriptKind()
	if kind != dom.ClassicScript && kind != dom.ModuleScript {
		return Target{}
	}
	m := NewRequest(t, ipc.Destination_DESTINATION_SCRIPT)
	if kind == dom.ClassicScript && (t.Has("async") || t.Has("defer")) {
		m.Role = ipc.Role_ROLE_DEFERRED
	}
	return Target{Ref: cmp.Or(t.Get("src"), t.Get("href")), Request: m} // SVG's has href
}

// ImageTarget chooses what an <img> shows. sources are those before it in its <picture>.
func ImageTarget(t dom.Tag, sources []dom.Tag, viewport media.Viewport, base *weburl.URL) Target {
	suits := func(s dom.Tag) bool {
		return viewport.Matches(s.Get("media")) && media.Supports("image", s.Get("type")) && viewport.PickImage("", s.Get("srcset"), "") != ""
	}
	chosen, src := t, t.Get("src")
	if i := slices.IndexFunc(sources, suits); i >= 0 {
		chosen, src = sources[i], ""
	}
	m := NewRequest(t, ipc.Destination_DESTINATION_IMAGE)
	if srcset := chosen.Get("srcset"); srcset != "" || len(sources) > 0 {
		m.Image = &ipc.ImageChoice{Base: base.String(), Srcset: srcset, Sizes: chosen.Get("sizes"), Others: []string{t.Get("src"), t.Get("srcset")}}
		m.Image.Branches = branchesOf(t, sources)
		for _, s := range sources {
			m.Image.Others = append(m.Image.Others, s.Get("srcset"))
		}
	}
	picked := viewport.PickCandidate(src, chosen.Get("srcset"), chosen.Get("sizes"))
	return Target{picked.Ref, m, picked.Density}
}

// branchesOf returns the sources of an <img> that some viewport could choose, and then the element itself if one could.
func branchesOf(img dom.Tag, sources []dom.Tag) (branches []*ipc.ImageChoice_Branch) {
	for _, s := range sources {
		b := &ipc.ImageChoice_Branch{Media: strings.TrimSpace(s.Get("media")), Type: s.Get("type"), Srcset: s.Get("srcset"), Sizes: s.Get("sizes")}
		hidden := slices.ContainsFunc(branches, func(earlier *ipc.ImageChoice_Branch) bool { return earlier.GetMedia() == b.GetMedia() })
		if hidden || b.GetSrcset() == "" || !media.Supports("image", b.GetType()) {
			continue
		}
		branches = append(branches, b)
		if b.GetMedia() == "" {
			return branches
		}
	}
	return append(branches, &ipc.ImageChoice_Branch{Src: img.Get("src"), Srcset: img.Get("srcset"), Sizes: img.Get("sizes")})
}

// PosterTarget is for a <video>.
func PosterTarget(t dom.Tag) Target {
	return Target{Ref: t.Get("poster"), Request: &ipc.Request{Destination: ipc.Destination_DESTINATION_IMAGE, Initiator: "video"}}
}

// IsLazy reports whether an element waits until it is near the viewport. Without scripts none does, or it would track the reader.
func (l *Loader) IsLazy(t dom.Tag) bool { return l.env.Scripting && t.Keyword("loading") == "lazy" }
