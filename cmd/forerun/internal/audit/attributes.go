package audit

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
)

// This file makes the changes to tags and rules that the page has. Each method returns nil if there is nothing to change.

// largestImage returns the tag of the largest paint, or nil if that is no <img> in the markup.
func (p *proposer) largestImage() *patch.Tag {
	paint := p.page.Paint
	if p.sources.main == nil || paint.URL == "" || !strings.HasPrefix(paint.Element, "img") {
		return nil
	}
	tags := p.sources.main.Images(paint.URL)
	if len(tags) == 0 {
		return nil
	}
	return tags[max(0, slices.IndexFunc(tags, func(t *patch.Tag) bool { return t.Line == paint.Line }))]
}

func has(t *patch.Tag, name, value string) bool {
	return strings.EqualFold(t.Attributes.Get(name), value)
}

func (p *proposer) loadEagerly() *Change {
	return p.once("eager", func() *Change {
		t := p.largestImage()
		if t == nil || !has(t, "loading", "lazy") {
			return nil
		}
		c := p.newChange(Change{Kind: Eager, URL: p.page.Paint.URL, Summary: `Take loading="lazy" off the largest image`})
		c.editTag(p.sources.main, t, p.sources.main.Unset(t, "loading")...)
		return c
	})
}

// raiseLargest edits the tag that first asks for the largest image: its preload, or else its own.
func (p *proposer) raiseLargest() *Change {
	return p.once("raise", func() *Change {
		url := p.page.Paint.URL
		in, t := p.sources.main, p.largestImage()
		var subjects []string
		for _, n := range p.prices.entries {
			if n.URL == url && n.Rel == "preload" && n.Verdict == result.Used && n.at.tag != nil {
				in, t, subjects = n.at.document, n.at.tag, n.removal.subjects
			}
		}
		if t == nil || has(t, "fetchpriority", "high") {
			return nil
		}
		c := p.newChange(Change{Kind: FetchPriority, URL: url, Summary: `Give the largest image fetchpriority="high"`, subjects: subjects})
		c.editTag(in, t, in.Set(t, "fetchpriority", "high"))
		return c
	})
}

// lowerOtherImages is for those that the scanner takes for important, and that load while the largest paint waits.
func (p *proposer) lowerOtherImages() *Change {
	return p.once("lower", func() *Change {
		main, elsewhere := p.sources.main, p.asIs(other).page().Paint.URL
		c := p.newChange(Change{Kind: FetchPriority})
		for _, r := range served(p.page) {
			isRival := r.Destination == "image" && r.StartTime < deadline(p.page) && (r.Priority == "low" || r.Priority == "medium")
			if main == nil || !isRival || r.Name == p.page.Paint.URL || r.Name == elsewhere || r.Speculative {
				continue
			}
			if tags := main.Images(r.Name); len(tags) > 0 && tags[0] != p.largestImage() && !has(tags[0], "fetchpriority", "low") {
				c.editTag(main, tags[0], main.Set(tags[0], "fetchpriority", "low"))
			}
		}
		if c.edits == nil {
			return nil
		}
		c.Summary = `Give fetchpriority="low" to the images that the largest paint competes with`
		return c
	})
}

// iconFamily matches the fonts whose characters mean nothing in another.
var iconFamily = regexp.MustCompile(`(?i)icon|awesome|glyph|symbol|icomoon|fontello`)

// swapFonts lets text show while the fonts load that the page has asked for before its largest paint.
func (p *proposer) swapFonts(page result.Page) *Change {
	var urls []string
	for _, r := range served(page) {
		if r.Destination == "font" && r.StartTime < deadline(page) {
			urls = append(urls, r.Name)
		}
	}
	slices.Sort(urls)
	return p.once("swap "+strings.Join(urls, " "), func() *Change {
		c := p.newChange(Change{Kind: FontDisplay, Add: []string{"font-display: swap"}, subjects: []string{"font-display"}})
		var swapped []*patch.Face
		var families []string
		for _, s := range p.sources.sheetsOf(page) {
			for _, url := range urls {
				for _, face := range s.Faces(url) {
					hidesText := slices.Contains([]string{"", "auto", "block"}, face.Display)
					if !s.editable || !hidesText || iconFamily.MatchString(face.Family) || slices.Contains(swapped, face) {
						continue
					}
					edit := s.SetDisplay(face, "swap")
					c.edit(s.source, s.Line(edit.Start), edit)
					c.URL, swapped, families = url, append(swapped, face), append(families, face.Family)
				}
			}
		}
		if swapped == nil {
			return nil
		}
		slices.Sort(families)
		c.Summary = fmt.Sprintf("Show text while the font %s loads; it may shift when that comes", strings.Join(slices.Compact(families), ", "))
		return c
	})
}
