package renderer

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

const asciiSpace = " \t\n\f\r"

// A tag is a start tag or an element. The scanner and the parser read both by the same rules.
type tag struct {
	name  atom.Atom
	attrs []html.Attribute
}

func tagOf(n *html.Node) tag { return tag{n.DataAtom, n.Attr} }

func (t tag) lookup(name string) (string, bool) {
	for _, a := range t.attrs {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func (t tag) get(name string) string {
	value, _ := t.lookup(name)
	return value
}

func (t tag) has(name string) bool {
	_, ok := t.lookup(name)
	return ok
}

// keyword returns an attribute whose case and outer spaces mean nothing.
func (t tag) keyword(name string) string {
	return strings.ToLower(strings.Trim(t.get(name), asciiSpace))
}

func (t tag) hasRel(rel string) bool { return slices.Contains(strings.Fields(t.keyword("rel")), rel) }

// signature is equal for a start tag and the element that is made of it.
func (t tag) signature() string {
	return t.get("rel") + "\x00" + t.get("href") + "\x00" + t.get("as") + "\x00" + t.get("imagesrcset")
}

type scriptKind int

const (
	dataBlock scriptKind = iota
	classicScript
	moduleScript
	importMap
	speculationRules
)

func (t tag) scriptKind() scriptKind {
	kind, typed := t.keyword("type"), t.has("type")
	if language := t.keyword("language"); !typed && language != "" {
		kind = "text/" + language
	}
	switch {
	case kind == "importmap":
		return importMap
	case kind == "speculationrules":
		return speculationRules
	case kind == "module":
		return moduleScript
	case (kind == "" || mimetype.IsJavaScript(kind)) && !t.has("nomodule"):
		return classicScript
	}
	return dataBlock
}

// A target is what an element refers to, and how to ask for it. The zero value is nothing.
type target struct {
	ref     string
	request *ipc.Request
}

func (t tag) stylesheet(viewport media.Viewport) target {
	kind := mimetype.Parse(t.get("type")).Essence
	if !t.hasRel("stylesheet") || t.has("disabled") || kind != "" && kind != "text/css" || t.hasRel("alternate") && t.get("title") == "" {
		return target{}
	}
	m := t.request(ipc.Destination_DESTINATION_STYLE)
	if t.hasRel("alternate") || !viewport.Matches(t.get("media")) {
		m.Role = ipc.Role_ROLE_DEFERRED
	}
	return target{t.get("href"), m}
}

func (t tag) script() target {
	m, kind := t.request(ipc.Destination_DESTINATION_SCRIPT), t.scriptKind()
	if kind == classicScript && (t.has("async") || t.has("defer")) {
		m.Role = ipc.Role_ROLE_DEFERRED
	} else if kind != classicScript && kind != moduleScript {
		return target{}
	}
	return target{cmp.Or(t.get("src"), t.get("href")), m} // SVG's has href
}

// image chooses what an <img> shows. sources are those before it in its <picture>.
func (t tag) image(viewport media.Viewport, sources []tag, base *weburl.URL) target {
	m, chosen, src := t.request(ipc.Destination_DESTINATION_IMAGE), t, t.get("src")
	if i := slices.IndexFunc(sources, func(s tag) bool {
		return viewport.Matches(s.get("media")) && media.Supports("image", s.get("type")) && viewport.PickImage("", s.get("srcset"), "") != ""
	}); i >= 0 {
		chosen, src = sources[i], ""
	}
	if srcset := chosen.get("srcset"); srcset != "" {
		m.Image = &ipc.ImageChoice{Base: base.String(), Srcset: srcset, Sizes: chosen.get("sizes"), Others: []string{t.get("src"), t.get("srcset")}}
		for _, s := range sources {
			m.Image.Others = append(m.Image.Others, s.get("srcset"))
		}
	}
	return target{viewport.PickImage(src, chosen.get("srcset"), chosen.get("sizes")), m}
}

// small reports whether an image's attributes say that it is no larger than an icon or a thumbnail.
func (t tag) small() bool {
	const limit = 100 * 100
	width, errW := strconv.Atoi(t.get("width"))
	height, errH := strconv.Atoi(t.get("height"))
	return errW == nil && errH == nil && width*height <= limit
}

// request fills in what the attributes that all kinds of element share have to say.
func (t tag) request(destination ipc.Destination) *ipc.Request {
	m := &ipc.Request{
		Destination: destination, Initiator: t.name.String(), Integrity: t.get("integrity"),
		FetchPriority: ipc.ParseFetchPriority(t.get("fetchpriority")), ReferrerPolicy: t.get("referrerpolicy"), Nonce: t.get("nonce"),
	}
	var crossOrigin *string
	if value, ok := t.lookup("crossorigin"); ok {
		crossOrigin = &value
	}
	m.Mode, m.Credentials = ipc.ParseCrossOrigin(crossOrigin, t.name == atom.Script && t.scriptKind() == moduleScript)
	return m
}
