package hints

import (
	"fmt"
	"path"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// This file writes hints out for the report.

func (l *Link) describe() string {
	switch l.Place.Kind {
	case pagelog.InHeader:
		return fmt.Sprintf("the %s in the Link header of %s", l.Rel, l.Place.URL)
	case pagelog.InEarlyHints:
		return fmt.Sprintf("the %s in the 103 response", l.Rel)
	case pagelog.InScript:
		return fmt.Sprintf("the %s that a script inserted", l.Rel)
	}
	return fmt.Sprintf("the %s on line %d", l.Rel, l.Place.Line)
}

func (l *Link) inHeader() bool {
	return l.Place.Kind == pagelog.InHeader || l.Place.Kind == pagelog.InEarlyHints
}

// refTo returns a reference to another URL that is written as the hint's own href is, as far as it can be.
func (l *Link) refTo(u *weburl.URL) string {
	href, _, _ := strings.Cut(strings.TrimSpace(l.Attrs.GetHref()), "?")
	if href != "" && u.Origin().Same(l.URL.Origin()) && path.Dir(u.Path()) == path.Dir(l.URL.Path()) {
		uri := u.RequestURI()
		return href[:strings.LastIndexByte(href, '/')+1] + uri[strings.LastIndexByte(u.Path(), '/')+1:]
	}
	if page, err := weburl.Parse(l.Place.URL); err == nil && u.Origin().Same(page.Origin()) && !strings.HasPrefix(u.Path(), "//") {
		return u.RequestURI()
	}
	return u.Public()
}

// attributeEscaper also keeps a tag to one line.
var attributeEscaper = strings.NewReplacer("&", "&amp;", `"`, "&quot;", "<", "&lt;", ">", "&gt;", "\n", " ", "\r", " ")

// corrected returns the hint with a change, written as a tag or a header, whichever it came as.
func (l *Link) corrected(change func(*ipc.Link)) string {
	attrs := proto.CloneOf(l.Attrs)
	change(attrs)
	inHeader := l.inHeader()
	var b strings.Builder
	if inHeader {
		fmt.Fprintf(&b, "Link: <%s>", attrs.GetHref())
	} else {
		b.WriteString("<link")
	}
	for _, a := range [][2]string{
		{"rel", attrs.GetRel()}, {"as", attrs.GetAs()}, {"href", attrs.GetHref()}, {"type", attrs.GetType()}, {"media", attrs.GetMedia()},
		{"imagesrcset", attrs.GetImagesrcset()}, {"imagesizes", attrs.GetImagesizes()}, {"integrity", attrs.GetIntegrity()},
		{"fetchpriority", attrs.GetFetchpriority()}, {"referrerpolicy", attrs.GetReferrerpolicy()}, {"crossorigin", attrs.GetCrossorigin()},
	} {
		name, value := a[0], a[1]
		bare := name == "crossorigin" && attrs.Crossorigin != nil && value == ""
		switch {
		case bare && inHeader:
			b.WriteString("; " + name)
		case bare:
			b.WriteString(" " + name)
		case value == "" || inHeader && name == "href":
		case inHeader && strings.ContainsAny(value, ` ,;"/=`):
			fmt.Fprintf(&b, "; %s=%q", name, value)
		case inHeader:
			fmt.Fprintf(&b, "; %s=%s", name, value)
		default:
			fmt.Fprintf(&b, ` %s="%s"`, name, attributeEscaper.Replace(value))
		}
	}
	if !inHeader {
		b.WriteString(">")
	}
	return b.String()
}
