package stylesheets

import (
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
)

// This file tells the browser what it needs to judge an idle hint: the CSS that we skip, and the fonts that faces name.

// A report has what the browser has been told.
type report map[reported]bool

type reported struct {
	what      string
	reference css.Reference
}

func (s *Set) report(x *css.Index) {
	var order []css.Gap
	resources := map[string][]string{} // by what is skipped, which gets one note
	for _, gap := range x.Gaps(s.Index()) {
		urls := s.news(gap.What, gap.References)
		if len(urls) > 0 && resources[gap.What] == nil {
			order = append(order, gap)
		}
		resources[gap.What] = append(resources[gap.What], urls...)
	}
	for _, gap := range order {
		note := &ipc.Note{Kind: ipc.Note_KIND_GAP, Url: gap.Base.String(), Resources: resources[gap.What]}
		note.Text = "the page's CSS has " + gap.What + ", which Forerun does not follow"
		if gap.Base != s.env.BaseURL() { // else it is a <style>, whose lines are not the file's
			note.Line = uint32(gap.Line)
		}
		s.env.Note(note)
	}

	var fonts []string
	for _, face := range x.AllFaces() {
		fonts = append(fonts, s.news("", face.Sources)...)
	}
	if len(fonts) > 0 && s.env.Scripting {
		s.env.NameFonts(&ipc.NamedFonts{Urls: fonts})
	}
}

// news returns the URLs of those references that the browser has not heard of yet.
func (s *Set) news(what string, references []css.Reference) (urls []string) {
	for _, reference := range references {
		if s.told[reported{what, reference}] {
			continue
		}
		s.told[reported{what, reference}] = true
		if u := s.env.ResolveAgainst(reference.Base, reference.Ref); u != nil && u.IsHTTP() {
			urls = append(urls, u.Public())
		}
	}
	return urls
}
