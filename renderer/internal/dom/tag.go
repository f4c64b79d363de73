package dom

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/mimetype"
)

// ASCIIWhitespace is that of the Infra standard.
const ASCIIWhitespace = " \t\n\f\r"

// A Tag is a start tag or an element. The scanner and the parser read both by the same rules.
type Tag struct {
	Name  atom.Atom
	Attrs []html.Attribute
}

// TagOf returns the name and the attributes of an element.
func TagOf(n *html.Node) Tag { return Tag{n.DataAtom, n.Attr} }

// Lookup returns an attribute, and whether the tag has it.
func (t Tag) Lookup(name string) (string, bool) {
	for _, a := range t.Attrs {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

// Get returns "" for an attribute that is missing.
func (t Tag) Get(name string) string {
	value, _ := t.Lookup(name)
	return value
}

// Has reports whether the tag has an attribute, even an empty one.
func (t Tag) Has(name string) bool {
	_, ok := t.Lookup(name)
	return ok
}

// Keyword returns an attribute whose case and outer spaces mean nothing.
func (t Tag) Keyword(name string) string {
	return strings.ToLower(strings.Trim(t.Get(name), ASCIIWhitespace))
}

// HasRel reports whether a link is of the given type.
func (t Tag) HasRel(rel string) bool { return slices.Contains(strings.Fields(t.Keyword("rel")), rel) }

// LinkSignature is equal for the start tag of a <link> and the element that is made of it.
func (t Tag) LinkSignature() string {
	return t.Get("rel") + "\x00" + t.Get("href") + "\x00" + t.Get("as") + "\x00" + t.Get("imagesrcset")
}

// A ScriptKind is what a <script> holds.
type ScriptKind int

// The kinds. A data block is one that the browser leaves alone.
const (
	DataBlock ScriptKind = iota
	ClassicScript
	ModuleScript
	ImportMap
	SpeculationRules
)

// ScriptKind is for the tag of a <script>.
func (t Tag) ScriptKind() ScriptKind {
	kind := t.Keyword("type")
	if language := t.Keyword("language"); language != "" && !t.Has("type") {
		kind = "text/" + language
	}
	switch {
	case kind == "importmap":
		return ImportMap
	case kind == "speculationrules":
		return SpeculationRules
	case kind == "module":
		return ModuleScript
	case (kind == "" || mimetype.IsJavaScript(kind)) && !t.Has("nomodule"):
		return ClassicScript
	}
	return DataBlock
}
