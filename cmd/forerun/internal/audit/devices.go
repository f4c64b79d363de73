package audit

import (
	"fmt"
	"slices"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/web/media"
)

// This file keeps a new preload from the device that it does not suit.

func viewportOf(d browser.Device) media.Viewport {
	return media.Viewport{Width: float64(d.Width), Height: float64(d.Height), Scale: d.Scale, Touch: d.Touch}
}

// onOther reports whether the other device fetches a resource too, or another candidate of its srcset.
func (p *proposer) onOther(r result.Resource) bool {
	page := p.asIs(other).page()
	return page.Error != "" || slices.ContainsFunc(page.Resources, func(there result.Resource) bool {
		return there.Name == r.Name || r.Srcset != "" && there.Srcset == r.Srcset
	})
}

// mediaFor returns "" for what both devices fetch. Otherwise it takes the query from the stylesheet's @media rules:
// those around the resource, or the opposite of those around the other device's largest image. Failing that, it names this device's width.
func (p *proposer) mediaFor(r result.Resource) string {
	if p.onOther(r) {
		return ""
	}
	var queries []string
	for _, s := range p.sources.sheetsOf(p.page) {
		if around := s.Media(r.Name); around != nil {
			queries = append(queries, media.All(around...))
		}
		if around := s.Media(p.asIs(other).page().Paint.URL); around != nil {
			queries = append(queries, media.Not(media.All(around...)))
		}
	}
	separates := func(query string) bool {
		return viewportOf(p.Config.Device).Matches(query) && !viewportOf(p.Other.Device).Matches(query)
	}
	if i := slices.IndexFunc(queries, separates); i >= 0 {
		return queries[i]
	}
	return p.ownWidths()
}

// ownWidths returns a query for the measured device's width, and those further from the other's. Nothing is known of the widths between.
func (p *proposer) ownWidths() string {
	width := p.Config.Device.Width
	if width > p.Other.Device.Width {
		return fmt.Sprintf("(min-width: %dpx)", width)
	}
	return fmt.Sprintf("(max-width: %dpx)", width)
}

// narrow returns an option whose new preloads are for the measured device alone.
func (p *proposer) narrow(o option) option {
	o = slices.Clone(o)
	for i, c := range o {
		if c.Kind != Add || forHost(c.hint) || c.links[0].Get("media") != "" {
			continue
		}
		o[i] = p.once(fmt.Sprint("narrow ", c.serial), func() *Change {
			links := slices.Clone(c.links)
			for i, l := range links {
				links[i] = l.With("media", p.ownWidths())
			}
			return p.addition(c.Summary+", but not on "+p.otherName(), []string{c.URL}, links...)
		})
	}
	return o
}
