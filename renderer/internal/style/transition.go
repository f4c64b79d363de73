package style

import (
	"slices"
	"time"
)

// A Transition is a change of one property that takes time.
type Transition struct {
	Property        string
	Delay, Duration time.Duration
}

// Transitions returns those that start when an element's style changes from before to s.
func (s *Style) Transitions(before *Style) (started []Transition) {
	timeline := s.Transition
	if len(timeline.Durations) == 0 && len(timeline.Delays) == 0 {
		return nil
	}
	names := timeline.Names
	if names == nil {
		names = []string{"all"}
	}
	for _, property := range s.changesSince(before) {
		for i, name := range slices.Backward(names) {
			if !Covers(name, property) {
				continue
			}
			if t := (Transition{property, Nth(timeline.Delays, i), max(Nth(timeline.Durations, i), 0)}); t.Delay+t.Duration > 0 {
				started = append(started, t)
			}
			break
		}
	}
	return started
}

// changesSince returns the properties that differ, among those that can change by degrees.
func (s *Style) changesSince(before *Style) (names []string) {
	note := func(name string, changed bool) {
		if changed {
			names = append(names, name)
		}
	}
	noteLength := func(name string, a, b Length) {
		isNumber := func(l Length) bool { return l.Kind == Pixels || l.Kind == Percentage }
		note(name, isNumber(a) && isNumber(b) && (a.Of(0) != b.Of(0) || a.Of(1) != b.Of(1)))
	}
	note("color", s.Color != before.Color)
	note("opacity", s.Opacity != before.Opacity)
	note("visibility", s.Hidden != before.Hidden)
	note("transform", !slices.Equal(s.Transform, before.Transform))
	note("translate", !slices.Equal(s.Translate, before.Translate))
	note("rotate", !slices.Equal(s.Rotate, before.Rotate))
	note("scale", !slices.Equal(s.Scale, before.Scale))
	for i, name := range colorNames {
		note(name, s.Colors[i] != before.Colors[i])
	}
	for axis, name := range sizeNames {
		noteLength(name, s.Size[axis], before.Size[axis])
		noteLength("min-"+name, s.MinSize[axis], before.MinSize[axis])
		noteLength("max-"+name, s.MaxSize[axis], before.MaxSize[axis])
	}
	for side, name := range sideNames {
		noteLength(name, s.Inset[side], before.Inset[side])
		noteLength("margin-"+name, s.Margin[side], before.Margin[side])
		noteLength("padding-"+name, s.Padding[side], before.Padding[side])
	}
	return names
}
