package audit

import (
	"fmt"
	"slices"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/internal/web/media"
)

// This file keeps changes from harming the devices that they were not made for.

func (e *experiment) configOf(d device) browser.Config {
	if d == measuredDevice {
		return e.Config
	}
	if d == otherDevice {
		return e.Other
	}
	desktop := e.Config
	if desktop.Device.Touch {
		desktop = e.Other
	}
	desktop.Device.Width, desktop.Device.Height, desktop.Device.Scale = 1920, 1080, 2
	return desktop
}

func (e *experiment) nameOf(d device) string {
	switch {
	case d == largeDevice:
		return "a large screen"
	case e.configOf(d).Device.Touch:
		return "a phone"
	}
	return "a desktop"
}

func (e *experiment) viewportOf(d device) media.Viewport {
	screen := e.configOf(d).Device
	return media.Viewport{Width: float64(screen.Width), Height: float64(screen.Height), Scale: screen.Scale, Touch: screen.Touch}
}

// checkedOn returns the devices on which some changes must do no harm.
func checkedOn(changes []*Change) []device {
	dependsOnScreen := func(l patch.Link) bool { return l.Get("as") == "image" || l.Get("media") != "" }
	if slices.ContainsFunc(changes, func(c *Change) bool { return slices.ContainsFunc(c.links, dependsOnScreen) }) {
		return []device{otherDevice, largeDevice}
	}
	return []device{otherDevice}
}

// tryEverywhere plans the trials of some changes on the measured device, and on those that check them.
func (e *experiment) tryEverywhere(changes []*Change) {
	e.with(changes...)
	for _, d := range checkedOn(changes) {
		e.asIs(d)
		e.trial(setup{changes: changes, device: d})
	}
}

// harmElsewhere returns why some changes are bad for another device, or "". Their trials must have run.
func (e *experiment) harmElsewhere(changes []*Change) string {
	for _, d := range checkedOn(changes) {
		s := setup{changes: changes, device: d}
		if e.asIs(d).page().Error != "" {
			continue
		}
		if damage := e.damage(s); damage != "" {
			return damage
		}
		if saved := saving(e.asIs(d), e.trial(s)); saved.harmsPaint() {
			i := slices.IndexFunc(saved.Milestones(), func(m Milestone) bool { return m.Effect == stats.Harmful })
			return saved.Milestones()[i].move()
		}
	}
	return ""
}

// fetchedOn reports whether a device fetches a resource too, or another candidate of its srcset.
func (e *experiment) fetchedOn(d device, r result.Resource) bool {
	page := e.asIs(d).page()
	return page.Error != "" || slices.ContainsFunc(page.Resources, func(there result.Resource) bool {
		return there.Name == r.Name || r.Srcset != "" && there.Srcset == r.Srcset
	})
}

// mediaAround returns the query of the @media rules around a stylesheet's reference to a URL, or "".
func (e *experiment) mediaAround(url string) string {
	for _, s := range e.sources.sheetsOf(e.page) {
		if queries := s.Media(url); queries != nil {
			return media.All(queries...)
		}
	}
	return ""
}

// mediaFor returns the query for a resource's preload: that of the @media rules around it, without the devices that do not fetch it.
// Those are left out by the rules around their own largest image. Failing that, the other device is left out by its width.
func (e *experiment) mediaFor(r result.Resource) string {
	queries, devices := []string{e.mediaAround(r.Name)}, []device{otherDevice}
	if r.Name == e.page.Paint.URL {
		devices = append(devices, largeDevice)
	}
	for _, d := range devices {
		if e.fetchedOn(d, r) || !e.viewportOf(d).Matches(media.All(queries...)) {
			continue
		}
		switch theirs := e.mediaAround(e.asIs(d).page().Paint.URL); {
		case e.viewportOf(d).Matches(theirs) && !e.viewportOf(measuredDevice).Matches(theirs):
			queries = append(queries, media.Not(theirs))
		case d == otherDevice:
			queries = append(queries, e.ownWidths())
		}
	}
	return media.All(queries...)
}

// ownWidths returns a query for the measured device's width, and those further from the other's. Nothing is known of the widths between.
func (e *experiment) ownWidths() string {
	width := e.Config.Device.Width
	if width > e.Other.Device.Width {
		return fmt.Sprintf("(min-width: %dpx)", width)
	}
	return fmt.Sprintf("(max-width: %dpx)", width)
}

// otherMedia returns a query that keeps a preload of a URL from the measured device, and leaves it to the other.
func (e *experiment) otherMedia(url string) string {
	if around := e.mediaAround(url); !e.viewportOf(measuredDevice).Matches(around) && e.viewportOf(otherDevice).Matches(around) {
		return around
	}
	return media.Not(e.ownWidths())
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
			return p.addition(c.Summary+", but not on "+p.nameOf(otherDevice), c.subjects, links...)
		})
	}
	return o
}
