package patch

import (
	"slices"
	"strings"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file edits the tags of an HTML document.

// firstFlight is about what a server can send of a document before it has heard from the client again, once that is decompressed.
// A hint that stands further down is read a round trip later.
const firstFlight = 40_000

// Remove takes out a hint. Of a tag that has other relations it takes only that one.
func (d *Document) Remove(t *Tag, rel string) Edit {
	others := slices.DeleteFunc(strings.Fields(t.Attributes.Get("rel")), func(word string) bool { return strings.EqualFold(word, rel) })
	if len(others) > 0 {
		return d.Set(t, "rel", strings.Join(others, " "))
	}
	return d.remove(t.start, t.end)
}

// Set gives a tag an attribute, in the place of the one that it has or else after its last.
func (d *Document) Set(t *Tag, name, value string) Edit {
	s := styleOf(t)
	i := slices.IndexFunc(t.spans, func(s span) bool { return s.name == name })
	switch {
	case i >= 0 && t.spans[i].hasValue && value != "":
		s.quote = t.spans[i].quote
		return Edit{Start: t.spans[i].value, End: t.spans[i].end, With: s.value(value)}
	case i >= 0:
		return Edit{Start: t.spans[i].start, End: t.spans[i].end, With: " " + s.attribute(Attribute{name, value})}
	}
	end := t.start + 1 + len(t.name.String())
	if len(t.spans) > 0 {
		end = t.spans[len(t.spans)-1].end
	}
	if strings.HasPrefix(d.text[end:], "/") && s.quote == "" {
		s.quote = `"` // or the slash would be a part of the value
	}
	return Edit{Start: end, End: end, With: " " + s.attribute(Attribute{name, value})}
}

// Unset takes an attribute off a tag.
func (d *Document) Unset(t *Tag, name string) (edits []Edit) {
	for _, s := range t.spans {
		if s.name != name {
			continue
		}
		e := Edit{Start: s.start, End: s.end}
		if !strings.ContainsAny(d.text[s.end:s.end+1], " \t\r\n\f/>") { // a minifier has left no space before the next
			e.With = " "
		}
		edits = append(edits, e)
	}
	return edits
}

// Correct turns a hint into the first of some links, and adds the others after it. It keeps the attributes that say nothing of the fetch.
func (d *Document) Correct(t *Tag, links []Link) (edits []Edit) {
	for _, name := range linkAttributes {
		old, had := t.Attributes.Lookup(name)
		value, has := links[0].Lookup(name)
		switch {
		case name == "rel" && slices.Contains(t.Attributes.relations(), value), had == has && old == value:
		case has:
			edits = append(edits, d.Set(t, name, value))
		default:
			edits = append(edits, d.Unset(t, name)...)
		}
	}
	if len(links) > 1 {
		edits = append(edits, d.insertAfter(t.start, t.end, d.write(links[1:], styleOf(t))...))
	}
	return edits
}

// After returns a tag as some edits leave it. It is empty if they remove it.
func (d *Document) After(t *Tag, edits ...Edit) string {
	if slices.ContainsFunc(edits, func(e Edit) bool { return e.Start <= t.start && e.End >= t.end }) {
		return ""
	}
	within := slices.DeleteFunc(slices.Clone(edits), func(e Edit) bool { return e.Start < t.start || e.Start >= t.end })
	return d.decode(splice(t.raw, t.start, within))
}

func (d *Document) write(links []Link, s style) (tags []string) {
	for _, l := range links {
		tags = append(tags, s.tag(l))
	}
	return tags
}

// Add puts new hints of one relation into the head. It returns them as they are written, and the line that they follow, which may be 0.
func (d *Document) Add(links ...Link) (e Edit, tags []string, line int) {
	tags = d.write(links, d.usualStyle())
	anchor := d.anchorFor(links[0].Get("rel"))
	if anchor == nil {
		start := len(d.text) - len(strings.TrimPrefix(d.text, "\ufeff"))
		return Edit{Start: start, End: start, With: strings.Join(tags, d.lineEnd) + d.lineEnd}, tags, 0
	}
	return d.insertAfter(anchor.start, anchor.elementEnd, tags...), tags, d.Line(anchor.elementEnd)
}

// usualStyle returns that of the first <link>, or else of the first other tag without an end tag.
func (d *Document) usualStyle() style {
	for _, name := range []atom.Atom{atom.Link, atom.Meta, atom.Img} {
		if i := slices.IndexFunc(d.tags, func(t *Tag) bool { return t.name == name }); i >= 0 {
			return styleOf(d.tags[i])
		}
	}
	return usualStyle
}

// anchorFor returns the element that a new hint is to follow, or nil for the document's very start.
//
// Any hint follows what says how to read it: the charset, the viewport, the base and policies, and for a module the import map.
// One that fetches also follows the head's own stylesheets and scripts, so that those are asked for first.
func (d *Document) anchorFor(rel string) (anchor *Tag) {
	fetches, leading := rel == "preload" || rel == "modulepreload", true
	for _, t := range d.tags {
		_, isEquivalent := t.Attributes.Lookup("http-equiv")
		_, hasCharset := t.Attributes.Lookup("charset")
		isSetting := t.name == atom.Base || t.name == atom.Meta && (isEquivalent || hasCharset || strings.EqualFold(t.Attributes.Get("name"), "viewport"))
		isMap := t.name == atom.Script && strings.EqualFold(t.Attributes.Get("type"), "importmap")
		leading = leading && slices.Contains([]atom.Atom{atom.Html, atom.Head, atom.Meta, atom.Title, atom.Base}, t.name)
		switch {
		case isMap && rel == "modulepreload":
			anchor = t
		case !t.inHead:
		case isSetting, t.elementEnd < firstFlight && (leading || fetches && t.loads()):
			anchor = t
		}
	}
	return anchor
}

// loads reports whether a tag asks for a stylesheet or a script, or preloads.
func (t *Tag) loads() bool {
	isLoad := func(rel string) bool { return rel == "stylesheet" || rel == "preload" || rel == "modulepreload" }
	return t.name == atom.Script && t.Attributes.Get("src") != "" || t.name == atom.Link && slices.ContainsFunc(t.Attributes.relations(), isLoad)
}

// Ref returns a reference to a URL. It is relative to the document if most of its own are.
func (d *Document) Ref(u *weburl.URL) string {
	relatives := 0
	for _, t := range d.tags {
		ref := t.Attributes.Get("href") + t.Attributes.Get("src")
		switch {
		case ref == "" || t.name == atom.Base || strings.Contains(ref, ":") || strings.HasPrefix(ref, "//"):
		case strings.HasPrefix(ref, "/"):
			relatives--
		default:
			relatives++
		}
	}
	if relatives > 0 {
		return relative(d.base, u)
	}
	return RootRelative(d.base, u)
}

// Retarget has the tags that name one URL name another.
func (d *Document) Retarget(from, to string) (edits []Edit) {
	for _, t := range d.tags {
		for _, name := range []string{"href", "src"} {
			if d.leadsTo(t.Attributes.Get(name), from) {
				edits = append(edits, d.Set(t, name, to))
			}
		}
	}
	return edits
}
