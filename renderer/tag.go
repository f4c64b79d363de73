package renderer

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/mimetype"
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
)

func (t tag) scriptKind() scriptKind {
	kind, typed := t.keyword("type"), t.has("type")
	if language := t.keyword("language"); !typed && language != "" {
		kind = "text/" + language
	}
	switch {
	case kind == "module":
		return moduleScript
	case (kind == "" || mimetype.IsJavaScript(kind)) && !t.has("nomodule"):
		return classicScript
	}
	return dataBlock
}

// resource returns the reference to the stylesheet, script or image that t loads, and how to ask for it.
func (t tag) resource() (ref string, m *ipc.Request) {
	switch {
	case t.name == atom.Link && t.hasRel("stylesheet") && !t.has("disabled"):
		if kind := mimetype.Parse(t.get("type")).Essence; kind != "" && kind != "text/css" {
			return "", nil
		}
		ref, m = t.get("href"), t.request(ipc.Destination_DESTINATION_STYLE)
		if t.hasRel("alternate") || t.keyword("media") == "print" {
			m.Role = ipc.Role_ROLE_DEFERRED
		}
	case t.name == atom.Script && t.scriptKind() != dataBlock:
		ref, m = t.get("src"), t.request(ipc.Destination_DESTINATION_SCRIPT)
		if t.scriptKind() == classicScript && (t.has("async") || t.has("defer")) {
			m.Role = ipc.Role_ROLE_DEFERRED
		}
	case t.name == atom.Img, t.name == atom.Input && t.keyword("type") == "image":
		ref, m = t.get("src"), t.request(ipc.Destination_DESTINATION_IMAGE)
	}
	if strings.Trim(ref, asciiSpace) == "" {
		return "", nil
	}
	return ref, m
}

// request fills in what the attributes that all kinds of element share have to say.
func (t tag) request(destination ipc.Destination) *ipc.Request {
	m := &ipc.Request{
		Destination: destination, Initiator: t.name.String(), Integrity: t.get("integrity"),
		FetchPriority: ipc.ParseFetchPriority(t.get("fetchpriority")), ReferrerPolicy: t.get("referrerpolicy"),
	}
	var crossOrigin *string
	if value, ok := t.lookup("crossorigin"); ok {
		crossOrigin = &value
	}
	m.Mode, m.Credentials = ipc.ParseCrossOrigin(crossOrigin, t.name == atom.Script && t.scriptKind() == moduleScript)
	return m
}
