package audit

import (
	"cmp"
	"context"
	"slices"

	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file searches for the set of changes that is best together.
//
// Each round tries every option on top of the plan so far. It takes the best, and then each other one that still adds something.
// That moves what the paints wait for, so the next round has new options. At the end, what the plan can do without is dropped.

const (
	maxRounds = 4

	// maxAttempts bounds the options that one round tries to take after the first.
	maxAttempts = 6
)

type search struct {
	*experiment
	proposer *proposer

	chosen []*Change
	alone  []*Change // the additions that have been tried on the page as it is

	inconclusive bool // some option's runs have differed too much to tell
}

// plan makes the search.
func (s *search) plan(ctx context.Context) (*Plan, error) {
	for range maxRounds {
		before := len(s.chosen)
		if err := s.round(ctx); err != nil {
			return nil, err
		}
		if len(s.chosen) == before {
			break
		}
	}
	if err := s.prune(ctx); err != nil {
		return nil, err
	}
	plan, err := s.finish(ctx)
	if err != nil {
		return nil, err
	}
	plan.Inconclusive = s.inconclusive
	plan.ByHand, err = s.byHand(ctx)
	return plan, err
}

// byHand returns the repairs of hints that scripts make, as far as they improve on the plan and on each other.
func (s *search) byHand(ctx context.Context) (changes []*Change, err error) {
	for _, o := range s.proposer.repairs() {
		if len(o) == 0 || o[0].hint.Source.Kind != "script" || o[0].group == 0 && len(o) > 1 {
			continue
		}
		before := s.chosen
		if err := s.attempt(ctx, o); err != nil {
			return nil, err
		}
		if len(s.chosen) > len(before) {
			c := merge(s.chosen[len(before):])
			c.Saving = saving(s.with(before...), s.with(s.chosen...))
			changes = append(changes, c)
		}
	}
	return changes, nil
}

// joined returns the plan so far with those of an option's changes that do not conflict with it, and those by themselves.
func (s *search) joined(o option) (all, added []*Change) {
	all = slices.Clone(s.chosen)
	for _, c := range o {
		if !slices.ContainsFunc(all, c.conflictsWith) {
			all, added = append(all, c), append(added, c)
		}
	}
	return all, added
}

func allRepairs(changes []*Change) bool {
	return !slices.ContainsFunc(changes, func(c *Change) bool { return !c.isRepair() })
}

// gains reports whether an option improves on the plan so far, and by how much. Its trial must have run.
func (s *search) gains(o option) (Saving, bool) {
	all, added := s.joined(o)
	saved := saving(s.with(s.chosen...), s.with(all...))
	return saved, saved.improves(allRepairs(added)) && s.isSound(setup{changes: all})
}

// isSound reports whether some changes leave the page whole, and no later than it is.
// Where Chromium may go on to a larger paint, that waits for the page's scripts, so those must not come later either.
func (s *search) isSound(changed setup) bool {
	saved := saving(s.asIs(measuredDevice), s.trial(changed))
	delaysUnseenPaint := s.page.Paint.Doubt != "" && saved.load == stats.Harmful
	return s.damage(changed) == "" && !saved.harmsPaint() && !delaysUnseenPaint
}

func (s *search) round(ctx context.Context) error {
	options := s.proposer.propose(s.chosen)
	for _, o := range options {
		all, added := s.joined(o)
		s.with(all...)
		if len(all) == 1 && len(added) == 1 && added[0].Kind == Add && !slices.Contains(s.alone, added[0]) {
			s.alone = append(s.alone, added[0])
		}
	}
	if err := s.run(ctx); err != nil {
		return err
	}
	type ranked struct {
		option
		saved Saving
	}
	var helpful []ranked
	for _, o := range options {
		saved, ok := s.gains(o)
		if ok {
			helpful = append(helpful, ranked{o, saved})
		}
		s.inconclusive = s.inconclusive || saved.effect() == stats.Inconclusive
	}
	slices.SortStableFunc(helpful, func(a, b ranked) int { return cmp.Compare(b.saved.worth(), a.saved.worth()) })
	attempts := 0
	for _, o := range helpful {
		if _, added := s.joined(o.option); len(added) > 0 && attempts <= maxAttempts {
			attempts++
			if err := s.attempt(ctx, o.option); err != nil {
				return err
			}
		}
	}
	return nil
}

// attempt takes an option if it improves on the plan so far, and does the other device no harm.
// If it does, its preloads get a second try with a media attribute that leaves that device out.
func (s *search) attempt(ctx context.Context, o option) error {
	all, _ := s.joined(o)
	harmless, err := s.isHarmless(ctx, all)
	if err != nil {
		return err
	}
	_, better := s.gains(o)
	if better && harmless {
		s.chosen = all
	} else if narrowed := s.proposer.narrow(o); better && !slices.Equal(narrowed, o) {
		return s.attempt(ctx, narrowed)
	}
	return nil
}

// isHarmless tries some changes on all devices, and reports whether the others are no worse off.
func (s *search) isHarmless(ctx context.Context, changes []*Change) (bool, error) {
	s.tryEverywhere(changes)
	if err := s.run(ctx); err != nil {
		return false, err
	}
	return s.harmElsewhere(changes) == "", nil
}

// A part is changes that stand or fall together: one, or the like hints of a group.
type part []*Change

// parts returns those of the plan so far.
func (s *search) parts() (parts []part) {
	groups := map[int]int{} // their places
	for _, c := range s.chosen {
		place, known := groups[c.group]
		if !known || c.group == 0 {
			place, parts = len(parts), append(parts, nil)
			groups[c.group] = place
		}
		parts[place] = append(parts[place], c)
	}
	return parts
}

func (s *search) without(p part) []*Change {
	return slices.DeleteFunc(slices.Clone(s.chosen), func(c *Change) bool { return slices.Contains(p, c) })
}

// share returns what the plan so far would lose without a part. The trial must have run.
func (s *search) share(p part) Saving { return saving(s.with(s.without(p)...), s.with(s.chosen...)) }

// prune drops the parts that add too little. It first tries to drop all at once, which fails if some only cover for each other.
func (s *search) prune(ctx context.Context) error {
	for {
		for _, p := range s.parts() {
			s.with(s.without(p)...)
		}
		if err := s.run(ctx); err != nil {
			return err
		}
		weak := slices.DeleteFunc(s.parts(), func(p part) bool { return s.share(p).improves(allRepairs(p)) })
		slices.SortStableFunc(weak, func(a, b part) int {
			return cmp.Or(cmp.Compare(s.share(a).worth(), s.share(b).worth()), b[0].serial-a[0].serial)
		})
		if len(weak) > 1 {
			weak = slices.Insert(weak, 0, slices.Concat(weak...))
		}
		dropped, err := s.dropFirst(ctx, weak)
		if err != nil || !dropped {
			return err
		}
	}
}

// dropFirst drops the first of some parts that the plan can do without on both devices, and reports whether there was one.
func (s *search) dropFirst(ctx context.Context, weak []part) (bool, error) {
	for _, p := range weak {
		rest := s.without(p)
		harmless, err := s.isHarmless(ctx, rest)
		if err != nil {
			return false, err
		}
		if harmless && s.isSound(setup{changes: rest}) && !s.share(p).improves(allRepairs(p)) {
			s.chosen = rest
			return true, nil
		}
	}
	return false, nil
}

// finish measures the plan for as long as the page as it is was watched. If it does not hold then, there is none.
func (s *search) finish(ctx context.Context) (*Plan, error) {
	final := setup{changes: s.chosen, watched: true}
	after := s.trial(final)
	if err := s.run(ctx); err != nil {
		return nil, err
	}
	asIs := s.asIs(measuredDevice)
	if !saving(asIs, after).improves(true) || !s.isSound(final) {
		s.chosen = nil
		return newPlan(nil, asIs, asIs), nil
	}
	plan := newPlan(s.chosen, asIs, after)
	for _, p := range s.parts() {
		c := merge(p)
		c.Saving = s.share(p)
		plan.Changes = append(plan.Changes, c)
	}
	slices.SortStableFunc(plan.Changes, func(a, b *Change) int { return rank(a.Saving, b.Saving) })
	if onOther := s.asIs(otherDevice); onOther.page().Error == "" {
		plan.Other = &OtherDevice{s.nameOf(otherDevice), saving(onOther, s.trial(setup{changes: s.chosen, device: otherDevice}))}
	}
	return plan, nil
}

// suggestions returns the additions that have helped by themselves, the best first.
func (s *search) suggestions() []Finding {
	found := []Finding{}
	for _, c := range s.alone {
		f := Finding{Hint: c.hint}
		f.setPrice(s.asIs(measuredDevice), s.with(c))
		if f.Effect == stats.Helps && s.damage(setup{changes: []*Change{c}}) == "" {
			found = append(found, f)
		}
	}
	slices.SortStableFunc(found, func(a, b Finding) int { return rank(a.Saving, b.Saving) })
	return found
}
