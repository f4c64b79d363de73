package audit

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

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

// competitors returns the tags of the other images that load while the largest paint waits. The other device's largest is none of them.
func (p *proposer) competitors() (tags []*patch.Tag) {
	const leastBytes = 3000 // a few packets hold nothing up
	main, elsewhere := p.sources.main, p.asIs(otherDevice).page().Paint.URL
	for _, r := range served(p.page) {
		competes := r.Destination == "image" && r.StartTime < deadline(p.page) && r.EncodedBodySize >= leastBytes && !r.Speculative
		if main == nil || !competes || r.Name == p.page.Paint.URL {
			continue
		}
		for _, t := range main.Images(r.Name) {
			isLargest := t == p.largestImage() || slices.Contains(main.Images(elsewhere), t)
			if !isLargest && t.Attributes.Get("fetchpriority")+t.Attributes.Get("loading") == "" && !slices.Contains(tags, t) {
				tags = append(tags, t)
			}
		}
	}
	return tags
}

// setOnAll returns the change that gives some tags an attribute.
func (p *proposer) setOnAll(c Change, tags []*patch.Tag, name, value string) *Change {
	if len(tags) == 0 {
		return nil
	}
	for _, t := range tags {
		c.editTag(p.sources.main, t, p.sources.main.Set(t, name, value))
	}
	return p.newChange(c)
}

func (p *proposer) lowerCompetitors() *Change {
	return p.once("lower", func() *Change {
		c := Change{Kind: FetchPriority, Summary: `Give fetchpriority="low" to the images that the largest paint competes with`, subjects: []string{"competitors"}}
		return p.setOnAll(c, p.competitors(), "fetchpriority", "low")
	})
}

// delayCompetitors has those wait for layout that come after the largest element. Only an image with its size can do so without moving the page.
// That works where a priority does not: on a server that takes no notice of one.
func (p *proposer) delayCompetitors() *Change {
	return p.once("delay", func() *Change {
		largest, line := p.largestImage(), p.page.Paint.Line
		tags := slices.DeleteFunc(p.competitors(), func(t *patch.Tag) bool {
			follows := largest != nil && t.Follows(largest) || line > 0 && t.Line > line
			return !follows || t.Attributes.Get("width") == "" || t.Attributes.Get("height") == ""
		})
		c := Change{Kind: Lazy, Summary: `Give loading="lazy" to the images after the largest paint, which compete with it`, subjects: []string{"competitors"}}
		return p.setOnAll(c, tags, "loading", "lazy")
	})
}

// iconFamily matches the fonts whose characters mean nothing in another.
var iconFamily = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)icon|awesome|glyph|symbol|icomoon|fontello`) })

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
					if !s.editable || !hidesText || iconFamily().MatchString(face.Family) || slices.Contains(swapped, face) {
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
		c.Summary = fmt.Sprintf("Show text while the font %s loads; the text may shift when the font arrives", strings.Join(slices.Compact(families), ", "))
		return c
	})
}
