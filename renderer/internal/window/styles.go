package window

import (
	"slices"
	"strings"

	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/stylesheets"
	"github.com/forerun-project/forerun/renderer/script"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file has the CSS object model. A sheet is known to them by a number, and 0 is none.

func (w *Window) MatchMedia(query string) bool  { return w.parts.Env.Page.Viewport.Matches(query) }
func (*Window) Supports(condition string) bool  { return css.Supports(condition) }
func (*Window) IsProperty(name string) bool     { return css.IsProperty(name) }
func (*Window) Statements(text string) []string { return css.Statements(text) }

// fontDescriptors are those of @font-face that are not also properties.
const fontDescriptors = "ascent-override descent-override font-display line-gap-override size-adjust src unicode-range"

// Properties returns the names that a CSSStyleDeclaration has, with spaces between them.
func (*Window) Properties() string {
	return strings.Join(css.Properties(), " ") + " " + fontDescriptors
}

// CamelCaseProperties returns the names of Properties as scripts spell them: -webkit-mask is WebkitMask.
func (w *Window) CamelCaseProperties() string {
	words := strings.Split(w.Properties(), "-")
	for i, word := range words[1:] {
		words[1+i] = strings.ToUpper(word[:1]) + word[1:]
	}
	return strings.Join(words, "")
}

// Cascaded returns the name and the value of the declaration that wins among those with the given names.
func (w *Window) Cascaded(id script.NodeID, pseudo string, names []string) []string {
	name, value := w.parts.Pipeline.Inspector().Cascaded(w.nodes.Node(id), pseudo, names)
	return []string{name, value}
}

// AllowStyle exempts the text of a style attribute from the document's policies.
func (w *Window) AllowStyle(text string) { w.parts.Pipeline.AllowInline(text) }

func (w *Window) NewSheet() int { return w.sheets.number(new(stylesheets.Sheet)) }

// SheetOf returns that of a <link> or a <style>.
func (w *Window) SheetOf(id script.NodeID) int {
	return w.sheets.number(w.parts.Sheets.Of(w.nodes.Node(id)))
}

// ImportedSheet returns that of an @import in another sheet.
func (w *Window) ImportedSheet(by int, ref string) int {
	return w.sheets.number(w.parts.Sheets.Imported(w.sheets.at(by), ref))
}

func (w *Window) SheetURL(sheet int) string { return w.sheets.at(sheet).URL() }

// SheetOwners returns the elements that have sheets in the tree of a document or a shadow root.
func (w *Window) SheetOwners(root script.NodeID) []script.NodeID {
	ids := []script.NodeID{}
	for _, n := range w.parts.Sheets.Owners(w.nodes.Node(root)) {
		ids = append(ids, w.nodes.ID(n))
	}
	return ids
}

func (w *Window) IsReadable(sheet int) bool { return w.sheets.at(sheet).Readable() }
func (w *Window) Rules(sheet int) []string  { return w.sheets.at(sheet).Rules() }

func (w *Window) SpliceRules(sheet, index, count int, text string) {
	w.parts.Sheets.Splice(w.sheets.at(sheet), index, count, text)
}

func (w *Window) SetSheetDisabled(sheet int, disabled bool) {
	w.parts.Sheets.SetDisabled(w.sheets.at(sheet), disabled)
}

func (w *Window) SetSheetMedia(sheet int, media string) {
	w.parts.Sheets.SetMedia(w.sheets.at(sheet), media)
}

func (w *Window) AdoptSheets(root script.NodeID, numbers []int) {
	sheets := make([]*stylesheets.Sheet, len(numbers))
	for i, number := range numbers {
		sheets[i] = w.sheets.at(number)
	}
	w.parts.Sheets.Adopt(w.nodes.Node(root), sheets)
}

// SetFontFaces takes the rules of all the faces that scripts have added.
func (w *Window) SetFontFaces(text string) { w.parts.Sheets.SetFontFaces(text) }

// A fontFace describes an @font-face rule.
type fontFace struct {
	Family, Weight, Style string
	Sources               []string
}

// FontFaces returns those of the document's sheets, and then those that scripts have added.
func (w *Window) FontFaces() []fontFace { return w.describeFaces(w.parts.Sheets.Index().AllFaces()) }

// FontFacesFor returns those that text needs in a font.
func (w *Window) FontFacesFor(font, text string) []fontFace {
	return w.describeFaces(w.parts.Sheets.Index().FacesFor(font, text))
}

// HasFont reports whether the document has fetched one.
func (w *Window) HasFont(url string) bool {
	return slices.ContainsFunc(w.parts.Loader.Timeline(), func(t loader.Timed) bool { return t.Request.GetUrl() == url })
}

// FontSources returns the URLs in the value of a src descriptor that are worth trying.
func (w *Window) FontSources(src string) []string {
	sheet := css.Parse("@font-face{font-family:f;src:"+src+"}", w.baseURL(), w.parts.Env.Page.Viewport)
	if faces := w.describeFaces(css.NewIndex([]*css.Sheet{sheet}).AllFaces()); len(faces) > 0 {
		return faces[0].Sources
	}
	return []string{}
}

func (w *Window) describeFaces(faces []*css.Face) []fontFace {
	described := []fontFace{}
	for _, face := range faces {
		d := fontFace{Sources: []string{}}
		d.Family, d.Weight, d.Style = face.Descriptors()
		for _, source := range face.Sources {
			if u := w.parts.Env.ResolveAgainst(source.Base, source.Ref); u != nil {
				d.Sources = append(d.Sources, u.String())
			}
		}
		described = append(described, d)
	}
	return described
}

// SetChecked tells the selectors of the state of an input or an option.
func (w *Window) SetChecked(id script.NodeID, checked bool) {
	selector.SetChecked(w.nodes.Node(id), checked)
	w.parts.Pipeline.StateChanged(w.nodes.Node(id))
}

// SetFocused tells them that an element has gained or lost the focus.
func (w *Window) SetFocused(id script.NodeID, focused bool) {
	selector.SetFocused(w.nodes.Node(id), focused)
	w.parts.Pipeline.FocusChanged()
}

// SetDefined tells them of a custom element that has been constructed.
func (w *Window) SetDefined(id script.NodeID) {
	selector.SetDefined(w.nodes.Node(id))
	w.parts.Pipeline.StateChanged(w.nodes.Node(id))
}

// SetTopLayer tells them that a modal dialog or a popover has been shown or hidden.
func (w *Window) SetTopLayer(id script.NodeID, shown bool) {
	selector.SetTopLayer(w.nodes.Node(id), shown)
	w.parts.Pipeline.StateChanged(w.nodes.Node(id))
}
