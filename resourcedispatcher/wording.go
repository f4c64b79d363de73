package resourcedispatcher

import (
	"fmt"
	"html"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/ipc"
)

// This file writes hints out for the report.

func (h *Hint) describe() string {
	switch h.place.Kind {
	case pagelog.InHeader:
		return fmt.Sprintf("the %s in the Link header", h.Rel)
	case pagelog.InEarlyHints:
		return fmt.Sprintf("the %s in the 103 response", h.Rel)
	case pagelog.InScript:
		return fmt.Sprintf("the %s that a script inserted", h.Rel)
	}
	return fmt.Sprintf("the %s on line %d", h.Rel, h.place.Line)
}

// corrected returns the hint with a change, written as a tag or a header, whichever it came as.
func (h *Hint) corrected(change func(*ipc.Link)) string {
	l := proto.CloneOf(h.link)
	change(l)
	inHeader := h.place.Kind == pagelog.InHeader || h.place.Kind == pagelog.InEarlyHints
	var b strings.Builder
	if inHeader {
		fmt.Fprintf(&b, "Link: <%s>", l.GetHref())
	} else {
		b.WriteString("<link")
	}
	for _, a := range [][2]string{
		{"rel", l.GetRel()}, {"as", l.GetAs()}, {"href", l.GetHref()}, {"type", l.GetType()}, {"media", l.GetMedia()},
		{"imagesrcset", l.GetImagesrcset()}, {"imagesizes", l.GetImagesizes()}, {"integrity", l.GetIntegrity()},
		{"fetchpriority", l.GetFetchpriority()}, {"referrerpolicy", l.GetReferrerpolicy()}, {"crossorigin", l.GetCrossorigin()},
	} {
		name, value := a[0], a[1]
		bare := name == "crossorigin" && l.Crossorigin != nil && value == ""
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
			fmt.Fprintf(&b, ` %s="%s"`, name, html.EscapeString(value))
		}
	}
	if !inHeader {
		b.WriteString(">")
	}
	return b.String()
}
