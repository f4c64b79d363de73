package layout

import (
	"cmp"
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file is the track sizing algorithm of CSS Grid Layout.

type track struct {
	style.Track
	size, limit float64 // the base size and the growth limit
	collapsed   bool
	fresh       bool    // its limit was infinite before the current items, so they may raise it freely
	start       float64 // once the grid is aligned
	planned     float64 // what the items of one span would add
}

func isFixed(l style.Length, base float64) bool {
	return l.Kind == style.Pixels || l.Kind == style.Percentage && base != auto
}

func newTrack(t style.Track, base float64) track {
	out := track{Track: t, limit: unbounded}
	if isFixed(t.Min, base) {
		out.size, out.Min = t.Min.Of(base), style.Px(t.Min.Of(base))
	} else if t.Min.Kind == style.Percentage {
		out.Min = style.Length{}
	}
	if isFixed(t.Max, base) {
		out.limit, out.Max = max(t.Max.Of(base), out.size), style.Px(t.Max.Of(base))
	} else if t.Max.Kind == style.Percentage {
		out.Max = style.Length{}
	}
	if t.Max.Kind == style.FitContent && isFixed(t.Limit, base) {
		out.Limit = style.Px(t.Limit.Of(base))
	} else {
		out.Limit = style.Px(unbounded)
	}
	return out
}

func (t *track) isFlexible() bool      { return t.Max.Kind == style.Fraction }
func (t *track) hasIntrinsicMin() bool { return t.Min.Kind != style.Pixels }
func (t *track) hasIntrinsicMax() bool { return t.Max.Kind != style.Pixels && !t.isFlexible() }

func (t *track) growsToMaxContent() bool {
	return t.hasIntrinsicMax() && t.Max.Kind != style.MinContent
}

// A demand is what an item asks of the tracks that it lies in, with its margins.
type demand struct {
	stretch
	minimum  float64 // its minimum contribution
	content  span    // its min-content and max-content contributions
	flexible bool    // one of its tracks is
}

// A trackSizer works on one axis.
type trackSizer struct {
	tracks []track
	gap    float64

	// room is auto for a height that follows the content, within the limits. Otherwise it may be 0 or unbounded,
	// for the min-content or the max-content size.
	room      float64
	limits    span
	intrinsic bool
	stretches bool
}

func (s *trackSizer) of(d stretch) []track { return s.tracks[d.start:d.end()] }

// sum returns the room that some tracks take, with the gaps between them.
func (s *trackSizer) sum(tracks []track) float64 {
	total, count := 0.0, 0
	for i := range tracks {
		if !tracks[i].collapsed {
			total, count = total+tracks[i].size, count+1
		}
	}
	return total + gaps(s.gap, count)
}

func (s *trackSizer) run(demands []demand) {
	slices.SortStableFunc(demands, func(a, b demand) int { return cmp.Compare(a.rank(), b.rank()) })
	for rest := demands; len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count].rank() == rest[0].rank() {
			count++
		}
		s.accommodate(rest[:count])
		rest = rest[count:]
	}
	for i := range s.tracks {
		if t := &s.tracks[i]; t.limit == unbounded || t.limit < t.size {
			t.limit = t.size
		}
	}
	s.maximize()
	s.expandFlexible(demands)
	s.stretchAuto()
}

// rank orders the items by their spans, with those last that cross a flexible track.
func (d demand) rank() int {
	if d.flexible {
		return 2 * maxImplicitTracks
	}
	return d.count
}

// accommodate makes the tracks large enough for the items of one rank.
func (s *trackSizer) accommodate(demands []demand) {
	size := func(t *track) *float64 { return &t.size }
	s.grow(demands, size, (*track).hasIntrinsicMin, func(d demand) float64 { return d.minimum })
	s.grow(demands, size, func(t *track) bool { return t.Min.Kind == style.MinContent || t.Min.Kind == style.MaxContent },
		func(d demand) float64 { return d.content.least })
	s.grow(demands, size, func(t *track) bool { return t.Min.Kind == style.MaxContent }, func(d demand) float64 { return d.content.most })
	if demands[0].flexible {
		return
	}
	for _, d := range demands {
		for i := range s.of(d.stretch) {
			t := &s.of(d.stretch)[i]
			t.fresh = t.fresh || t.limit == unbounded
			if t.limit == unbounded || t.limit < t.size {
				t.limit = t.size
			}
		}
	}
	limit := func(t *track) *float64 { return &t.limit }
	s.grow(demands, limit, (*track).hasIntrinsicMax, func(d demand) float64 { return d.content.least })
	s.grow(demands, limit, (*track).growsToMaxContent, func(d demand) float64 { return d.content.most })
	for _, d := range demands {
		for i := range s.of(d.stretch) {
			s.of(d.stretch)[i].fresh = false
		}
	}
}

// grow raises the base sizes or the growth limits of the tracks that are affected, until each item has what it needs.
func (s *trackSizer) grow(demands []demand, field func(*track) *float64, affected func(*track) bool, need func(demand) float64) {
	var growing, planned []*track
	for _, d := range demands {
		tracks := s.of(d.stretch)
		missing := need(d) - gaps(s.gap, d.count)
		growing = growing[:0]
		for i := range tracks {
			t := &tracks[i]
			missing -= *field(t)
			if affected(t) && !t.collapsed && t.isFlexible() == d.flexible {
				growing = append(growing, t)
			}
		}
		if missing > 0 && len(growing) > 0 {
			plan(growing, field, missing)
			planned = append(planned, growing...)
		}
	}
	for _, t := range planned {
		*field(t) += t.planned
		t.planned = 0
	}
}

// plan shares out what one item lacks: evenly up to the tracks' limits, and then beyond them.
func plan(tracks []*track, field func(*track) *float64, missing float64) {
	isLimit := field(tracks[0]) == &tracks[0].limit
	weight := func(*track) float64 { return 1 }
	if slices.ContainsFunc(tracks, func(t *track) bool { return t.isFlexible() && t.Max.Pixels > 0 }) {
		weight = func(t *track) float64 { return t.Max.Pixels }
	}
	beyond := func(t *track) float64 { return max(t.Limit.Pixels-*field(t), 0) }
	within := func(t *track) float64 {
		if isLimit && !t.fresh {
			return 0
		} else if isLimit {
			return beyond(t)
		}
		return min(max(t.limit-t.size, 0), beyond(t))
	}
	added := make([]float64, len(tracks))
	missing = shareOut(missing, added, func(i int) (float64, float64) { return weight(tracks[i]), within(tracks[i]) })
	someIntrinsic := slices.ContainsFunc(tracks, (*track).hasIntrinsicMax)
	shareOut(missing, added, func(i int) (float64, float64) {
		switch t := tracks[i]; {
		case isLimit:
			return 1, beyond(t)
		case someIntrinsic && !t.hasIntrinsicMax():
			return 0, 0
		}
		return 1, unbounded
	})
	for i, t := range tracks {
		t.planned = max(t.planned, added[i])
	}
}

// shareOut adds an amount to some sizes by their weights, each up to its own most. It returns what is left.
func shareOut(amount float64, sizes []float64, terms func(i int) (weight, most float64)) float64 {
	type taker struct {
		index        int
		weight, room float64
	}
	var takers []taker
	weights := 0.0
	for i, size := range sizes {
		if weight, most := terms(i); weight > 0 && most > size {
			takers, weights = append(takers, taker{i, weight, most - size}), weights+weight
		}
	}
	slices.SortStableFunc(takers, func(a, b taker) int { return cmp.Compare(a.room/a.weight, b.room/b.weight) })
	for _, t := range takers {
		share := min(amount*t.weight/max(weights, t.weight), t.room)
		sizes[t.index] += share
		amount, weights = amount-share, weights-t.weight
	}
	return amount
}

// add gives free space to the tracks.
func (s *trackSizer) add(free float64, terms func(*track) (weight, most float64)) {
	if free <= 0 {
		return
	}
	added := make([]float64, len(s.tracks))
	shareOut(free, added, func(i int) (float64, float64) { return terms(&s.tracks[i]) })
	for i := range s.tracks {
		s.tracks[i].size += added[i]
	}
}

func (s *trackSizer) maximize() {
	room := s.room
	if room == auto {
		room = s.limits.most
	}
	s.add(min(room, style.MaxLength)-s.sum(s.tracks), func(t *track) (float64, float64) { return 1, t.limit - t.size })
}

// fraction returns the size of 1fr when some tracks are to fill a room.
func (s *trackSizer) fraction(tracks []track, room float64) float64 {
	var flexible []*track
	factors := 0.0
	room -= s.sum(tracks)
	for i := range tracks {
		if t := &tracks[i]; t.isFlexible() && t.Max.Pixels > 0 {
			flexible, factors, room = append(flexible, t), factors+t.Max.Pixels, room+t.size
		}
	}
	slices.SortFunc(flexible, func(a, b *track) int { return cmp.Compare(b.size/b.Max.Pixels, a.size/a.Max.Pixels) })
	for _, t := range flexible {
		if room/max(factors, 1)*t.Max.Pixels < t.size { // it is larger already, and does not flex
			room, factors = room-t.size, factors-t.Max.Pixels
		}
	}
	return max(room/max(factors, 1), 0)
}

func (s *trackSizer) expandFlexible(demands []demand) {
	if s.intrinsic && s.room == 0 {
		return
	}
	fraction := s.fraction(s.tracks, s.room)
	if s.room == auto || s.room == unbounded {
		fraction = s.fractionForContent(demands)
	}
	for i := range s.tracks {
		if t := &s.tracks[i]; t.isFlexible() {
			t.size = max(t.size, fraction*t.Max.Pixels)
		}
	}
}

func (s *trackSizer) fractionForContent(demands []demand) (fraction float64) {
	for i := range s.tracks {
		if t := &s.tracks[i]; t.isFlexible() {
			fraction = max(fraction, t.size/max(t.Max.Pixels, 1))
		}
	}
	for _, d := range demands {
		if d.flexible {
			fraction = max(fraction, s.fraction(s.of(d.stretch), d.content.most))
		}
	}
	total := s.sum(s.tracks)
	for i := range s.tracks {
		if t := &s.tracks[i]; t.isFlexible() {
			total += max(fraction*t.Max.Pixels-t.size, 0)
		}
	}
	if limited := s.limits.fit(total); limited != total {
		return s.fraction(s.tracks, limited)
	}
	return fraction
}

func (s *trackSizer) stretchAuto() {
	room := s.room
	if room == auto {
		room = s.limits.least
	}
	if s.stretches && !s.intrinsic {
		s.add(room-s.sum(s.tracks), func(t *track) (float64, float64) {
			if t.Max.IsAuto() {
				return 1, unbounded
			}
			return 0, 0
		})
	}
}
