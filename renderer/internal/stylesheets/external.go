package stylesheets

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// The limits on @import. Without them a few files that each import the next twice would never end.
const maxImportDepth, maxImports = 16, 2000

// read returns nil if the resource is no stylesheet that a browser would use.
func (s *Set) read(r *loader.Resource, integrity string) *Sheet {
	if !r.Usable(integrity) {
		return nil
	}
	// In quirks mode a sheet that the page may read can have any type.
	kind := r.Head.GetMimeType()
	if kind != "text/css" && kind != "" && (s.tree.HasDoctype() || r.Head.GetOpaque()) {
		s.env.Remark(r.Head.GetUrl(), "it was not used as a stylesheet, since it is served as "+kind)
		return nil
	}
	label := cmp.Or(r.Head.GetCharset(), declaredCharset(r.Body), charset.Name(charset.ForQueries(s.env.Encoding())))
	return &Sheet{text: charset.Text(r.Body, label), from: r}
}

// declaredCharset returns what the @charset rule at the start of a sheet says, or "".
func declaredCharset(body []byte) string {
	rest, ok := strings.CutPrefix(string(body[:min(len(body), 64)]), `@charset "`)
	if !ok {
		return ""
	}
	label, _, _ := strings.Cut(rest, `"`)
	return label
}

// loadImports fills in the imports of a sheet, which may be nil, and theirs. chain has the sheets that led to it.
// It calls done once, and does so before it returns if there is nothing to wait for.
func (s *Set) loadImports(parsed *css.Sheet, from *loader.Resource, chain []*loader.Resource, done func()) {
	left := 1
	oneDone := func() {
		left--
		if left == 0 {
			done()
		}
	}
	defer oneDone()
	if parsed == nil {
		return
	}
	chain = append(slices.Clip(chain), from)
	for _, i := range parsed.Imports {
		s.imports++
		if len(chain) > maxImportDepth || s.imports > maxImports {
			s.env.Remark("", fmt.Sprintf("a document may have %d imports, nested %d deep; the rest were left out", maxImports, maxImportDepth))
			return
		}
		u := s.env.ResolveAgainst(s.loader.BaseOf(from), i.Ref)
		if u == nil {
			continue
		}
		r := s.loader.Load(u, loader.ImportRequest(from))
		if slices.Contains(chain, r) {
			continue
		}
		left++
		s.life.NoteBlocker(u.String(), from.AskedFor())
		r.Then(func() {
			if sheet := s.read(r, ""); sheet != nil {
				sheet.importedBy, s.imported[i] = i, sheet
				i.Sheet = s.parse(sheet)
			}
			s.loadImports(i.Sheet, r, chain, oneDone)
		})
	}
}
