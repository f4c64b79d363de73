package stylesheets

import (
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// This file has single sheets, and what the CSS object model does with them.

// A Sheet is parsed when it is first needed, since scripts change one many times between two frames.
// The zero value is an empty constructed sheet.
type Sheet struct {
	text   string
	rules  []string         // once a script has looked at them. They then stand for the text
	from   *loader.Resource // nil unless it has been fetched
	failed bool

	importedBy *css.Import // or nil

	disabled bool
	media    string // of a constructed one

	parsed  *css.Sheet // nil when it has changed
	charged int        // the bytes that have been counted. A script that adds a rule costs Chromium only that rule
}

// Readable reports whether scripts may see its rules.
func (s *Sheet) Readable() bool { return s.from == nil || !s.failed && !s.from.Head.GetOpaque() }

// Rules returns the text of each of its top-level rules. The caller must not change them.
func (s *Sheet) Rules() []string {
	if s.rules == nil {
		s.rules = rulesIn(s.text)
	}
	return s.rules
}

// rulesIn never returns nil. Each rule ends in a brace or a semicolon, so that they can be joined.
func rulesIn(text string) []string {
	rules := []string{}
	for _, statement := range css.Statements(text) {
		switch {
		case strings.HasPrefix(statement, "@charset"):
		case strings.Contains(statement, "{"):
			rules = append(rules, strings.TrimSuffix(statement, "}")+"}")
		case strings.HasPrefix(statement, "@"):
			rules = append(rules, statement+";")
		}
	}
	return rules
}

func (s *Sheet) source() string {
	if s.rules == nil {
		return s.text
	}
	return strings.Join(s.rules, "\n")
}

// parse is the one way to the parser. It returns nil for a nil sheet.
func (s *Set) parse(sheet *Sheet) *css.Sheet {
	if sheet == nil {
		return nil
	}
	if old := sheet.parsed; old != nil && old.Viewport() != s.env.Page.Viewport {
		sheet.parsed = css.Parse(sheet.source(), s.loader.BaseOf(sheet.origin()), s.env.Page.Viewport)
		sheet.parsed.Imports = old.Imports
	}
	if sheet.parsed == nil {
		text := sheet.source()
		added := max(len(text)-sheet.charged, 0)
		sheet.charged = len(text)
		s.parsed += added
		s.env.Clock().Spend(vclock.StyleByte, added)
		sheet.parsed = css.Parse(text, s.loader.BaseOf(sheet.origin()), s.env.Page.Viewport)
	}
	return sheet.parsed
}

// origin returns the resource that its URLs are relative to, or nil.
func (s *Sheet) origin() *loader.Resource {
	if s.failed {
		return nil
	}
	return s.from
}

// Of returns the sheet of a <link> or a <style>, or nil.
func (s *Set) Of(n *html.Node) *Sheet {
	if !s.tree.Contains(n) {
		return nil
	}
	return s.owned[n]
}

// Imported returns the sheet that an @import of another has brought, or nil. ref is as the rule has it.
func (s *Set) Imported(by *Sheet, ref string) *Sheet {
	for _, i := range s.parse(by).Imports {
		if i.Ref == ref {
			return s.imported[i]
		}
	}
	return nil
}

// URL returns "" for one that has not been fetched.
func (s *Sheet) URL() string { return s.from.AskedFor() }

// Splice replaces count rules of a sheet, from an index on, by those in text.
func (s *Set) Splice(sheet *Sheet, index, count int, text string) {
	sheet.rules = slices.Replace(sheet.Rules(), index, index+count, rulesIn(text)...)
	sheet.parsed = nil
	if sheet.importedBy != nil {
		sheet.importedBy.Sheet = s.parse(sheet)
	}
	if slices.ContainsFunc(sheet.rules, func(rule string) bool { return strings.HasPrefix(rule, "@import") }) {
		s.loadImports(s.parse(sheet), sheet.origin(), nil, s.changed)
	}
	s.changed()
}

// SetDisabled switches a sheet off or on.
func (s *Set) SetDisabled(sheet *Sheet, disabled bool) {
	sheet.disabled = disabled
	s.changed()
}

// SetMedia says where a constructed sheet applies. An element's has an attribute for that.
func (s *Set) SetMedia(sheet *Sheet, media string) {
	sheet.media = media
	s.changed()
}

// Adopt has some sheets apply in the document or in a shadow root, after those of its elements.
func (s *Set) Adopt(root *html.Node, sheets []*Sheet) {
	s.adopted[root] = sheets
	s.changed()
}

// SetFontFaces replaces the rules of the faces that scripts have added to the document.
func (s *Set) SetFontFaces(text string) {
	s.fonts = Sheet{text: text, charged: s.fonts.charged}
	s.changed()
}
