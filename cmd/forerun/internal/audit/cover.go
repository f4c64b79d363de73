package audit

import (
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// A cover is hints that are also taken out all at once, since each alone may change nothing while the others are there.
type cover struct {
	batch
	sameWork bool // all ask for one resource or one host
	whole    bool // it has all the hints for this page
}

// findCovers returns the hints that do the same work, then those that fetch, and last all.
func (p *pricing) findCovers() (covers []*cover) {
	own := slices.DeleteFunc(slices.Clone(p.entries), func(n *entry) bool { return n.batch == nil || ForLater(n.Hint) })
	add := func(entries []*entry) *cover {
		if i := slices.IndexFunc(covers, func(c *cover) bool { return slices.Equal(c.entries, entries) }); i >= 0 {
			return covers[i]
		}
		c := &cover{batch: batch{entries: entries, with: p.asIs(measuredDevice)}}
		c.without = p.with(c.removals()...)
		covers = append(covers, c)
		return c
	}
	for _, entries := range groupBy(own, workOf) {
		if len(entries) > 1 && entries[0].Group == 0 {
			add(entries).sameWork = true
		}
	}
	if fetches := slices.DeleteFunc(slices.Clone(own), func(n *entry) bool { return forHost(n.Hint) }); len(fetches) > 1 {
		add(fetches)
	}
	if len(own) > 1 {
		add(own).whole = true
	}
	return covers
}

func workOf(n *entry) string {
	if forHost(n.Hint) {
		return hostOf(n.URL)
	}
	return n.URL
}

// settle gives the cover's price to its members, if it has an effect that none of them has alone.
func (c *cover) settle() {
	together := saving(c.without, c.with)
	effect := together.effect()
	explained := slices.ContainsFunc(c.entries, func(n *entry) bool {
		sameMilestone := n.Saving.movesPaint() == together.movesPaint()
		return n.Effect == effect && sameMilestone && (effect == stats.Helps || n.Saving.worth() <= together.worth()/2)
	})
	if !effect.Counts() || explained && !c.sameWork {
		return
	}
	for _, n := range c.entries {
		outweighed := n.Effect.Counts() && !n.Saving.movesPaint() && together.movesPaint()
		serves := n.Verdict == result.Used || n.Verdict == result.Redundant
		if n.Effect != stats.NoEffect && !outweighed || effect == stats.Helps && !serves || n.Group != 0 {
			continue
		}
		n.Shared = nil
		for _, another := range c.entries {
			if another != n {
				n.Shared = append(n.Shared, another.Rel+" "+another.URL)
			}
		}
		if !explained {
			n.setPrice(c.without, c.with)
		}
	}
}
