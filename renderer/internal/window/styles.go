package window

import (
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file has the CSS object model, and what scripts can measure.

func (w *Window) MatchMedia(query string) bool { return w.parts.Env.Page.Viewport.Matches(query) }
func (*Window) Supports(condition string) bool { return css.Supports(condition) }
func (*Window) IsProperty(name string) bool    { return css.IsProperty(name) }

func (w *Window) ComputedValue(id script.NodeID, name string) string {
	n := w.nodes.Node(id)
	if !css.Keeps(name) {
		return ""
	}
	return w.parts.Pipeline.RecentStyles(n).Value(n, name)
}

// Place returns an element's top, width and height, or nothing if it is not displayed.
func (w *Window) Place(id script.NodeID) []float64 {
	n := w.nodes.Node(id)
	if at, shown := w.parts.Pipeline.RecentStyles(n).Place(n); shown {
		return []float64{at.Top, at.Width, at.Height}
	}
	return []float64{}
}

// Observe asks for the hook "rendered" after the next frame and each later one, or for no more.
func (w *Window) Observe(on bool) {
	if on {
		w.parts.Pipeline.Observe(func() { w.realm().Hook("rendered") })
	} else {
		w.parts.Pipeline.Observe(nil)
	}
}

// SetSheetText is for rules that are added through the CSS object model.
func (w *Window) SetSheetText(id script.NodeID, text string) {
	w.parts.Sheets.SetText(w.nodes.Node(id), text)
}

// AddSheet is for the font faces that scripts add.
func (w *Window) AddSheet(text string) { w.parts.Sheets.Add(text) }

// AllowStyle exempts the text of a style attribute from the document's policies.
func (w *Window) AllowStyle(text string) { w.parts.Pipeline.AllowInline(text) }

// FontURLs returns those of the faces that text needs in a font.
func (w *Window) FontURLs(font, text string) []string {
	urls := []string{}
	for _, face := range w.parts.Sheets.Index().FacesFor(font, text) {
		source := face.Sources[0]
		if u := w.parts.Env.ResolveAgainst(source.Base, source.Ref); u != nil {
			urls = append(urls, u.String())
		}
	}
	return urls
}
