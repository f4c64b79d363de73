package patch

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// An Attribute is one of a tag, or a parameter of a Link header.
type Attribute struct{ Name, Value string }

// A Link is a hint, which can be written as a tag or as a header.
type Link []Attribute

// linkAttributes are those that say what a hint fetches, and how.
var linkAttributes = strings.Fields("rel as href type media imagesrcset imagesizes integrity fetchpriority referrerpolicy crossorigin")

// ParseLinks reads a tag or a Link header from each line.
func ParseLinks(text string) (links []Link) {
	for line := range strings.Lines(text) {
		if value, isHeader := strings.CutPrefix(line, "Link: "); isHeader {
			links = append(links, parseField(value))
		} else {
			links = append(links, attributesOf(line))
		}
	}
	return links
}

// attributesOf reads those of the tag that a text begins with.
func attributesOf(tag string) (attributes []Attribute) {
	z := html.NewTokenizer(strings.NewReader(tag))
	z.Next()
	for _, a := range z.Token().Attr {
		attributes = append(attributes, Attribute{a.Key, a.Val})
	}
	return attributes
}

var parameter = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`;\s*([^\s=;]+)(?:\s*=\s*(?:"([^"]*)"|([^\s;]*)))?`) })

// parseField reads one link of a header.
func parseField(field string) Link {
	target, parameters, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(field), "<"), ">")
	link := Link{{"href", target}}
	for _, groups := range parameter().FindAllStringSubmatch(parameters, -1) {
		link = append(link, Attribute{strings.ToLower(groups[1]), groups[2] + groups[3]})
	}
	return link
}

// Lookup returns an attribute's value, and whether the link has it.
func (l Link) Lookup(name string) (value string, ok bool) {
	i := slices.IndexFunc(l, func(a Attribute) bool { return a.Name == name })
	if i < 0 {
		return "", false
	}
	return l[i].Value, true
}

// Get returns "" for an attribute that is missing.
func (l Link) Get(name string) string {
	value, _ := l.Lookup(name)
	return value
}

// With returns a copy that has an attribute. An empty value leaves the link as it is.
func (l Link) With(name, value string) Link {
	changed := slices.Clone(l)
	switch i := slices.IndexFunc(l, func(a Attribute) bool { return a.Name == name }); {
	case value == "":
	case i < 0:
		changed = append(changed, Attribute{name, value})
	default:
		changed[i].Value = value
	}
	return changed
}

// OfFetch returns a copy with only those attributes that say what it fetches, and how.
func (l Link) OfFetch() Link {
	return slices.DeleteFunc(slices.Clone(l), func(a Attribute) bool { return !slices.Contains(linkAttributes, a.Name) })
}

// relations returns the words of its rel attribute, in lower case.
func (l Link) relations() []string { return strings.Fields(strings.ToLower(l.Get("rel"))) }

// String returns it as a tag in the usual style.
func (l Link) String() string { return usualStyle.tag(l) }

// Field returns it as a value of a Link header.
func (l Link) Field() string {
	field := "<" + l.Get("href") + ">"
	for _, a := range l {
		switch {
		case a.Name == "href":
		case a.Value == "":
			field += "; " + a.Name
		case strings.ContainsAny(a.Value, ` ,;"/=()`):
			field += fmt.Sprintf("; %s=%q", a.Name, a.Value)
		default:
			field += "; " + a.Name + "=" + a.Value
		}
	}
	return field
}

// RootRelative returns a reference to u for a response from base: a path if they have one origin, and else the whole URL.
func RootRelative(base, u *weburl.URL) string {
	if u.Origin().Same(base.Origin()) && !strings.HasPrefix(u.Path(), "//") {
		return u.RequestURI()
	}
	return u.Public()
}

// relative is RootRelative with a path that starts from the folder of base.
func relative(base, u *weburl.URL) string {
	ref := RootRelative(base, u)
	if !strings.HasPrefix(ref, "/") {
		return ref
	}
	folder, up := base.Path()[:strings.LastIndexByte(base.Path(), '/')+1], ""
	for !strings.HasPrefix(u.Path(), folder) {
		folder = folder[:strings.LastIndexByte(folder[:len(folder)-1], '/')+1]
		up += "../"
	}
	short := up + ref[len(folder):]
	if back, err := base.Resolve(short); err != nil || short == "" || back.Public() != u.Public() {
		return ref // such as a name with a colon, which would read as a scheme
	}
	return short
}
