package css

import (
	"cmp"
	"math"
	"slices"
	"time"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file runs animations and transitions. Nothing changes by degrees, since Chromium does not paint again while most of them run.
// An animation has the style of its first keyframe until it ends, unless that hides it. A transition has its final style at once.

// never is a time that does not come.
const never = time.Duration(math.MaxInt64)

// keyframes are those of an @keyframes rule.
type keyframes struct {
	name       string
	ends       [2][]*entry // at 0% and at 100%
	withImages []*entry
}

// animationLayer beats all others, but for what is important.
var animationLayer = &layer{rank: math.MaxInt}

func (p *parser) keyframes(prelude, body cssvalue.List) {
	if len(prelude) != 1 {
		return
	}
	k := &keyframes{name: prelude[0].Text}
	for end := body.Index(cssvalue.Braces); end < len(body); end = body.Index(cssvalue.Braces) {
		frame := &entry{selector: new(selector.Selector), block: &block{base: p.base}, layer: animationLayer}
		for _, d := range parseDeclarations(body[end].Args) {
			if matters(d) && !d.important {
				frame.block.add(d)
			}
		}
		for _, offset := range body[:end].Words() {
			if n, unit, _ := offset.Number(); offset.Is("from") || unit == "%" && n == 0 {
				k.ends[0] = append(k.ends[0], frame)
			} else if offset.Is("to") || unit == "%" && n == 100 {
				k.ends[1] = append(k.ends[1], frame)
			}
		}
		if frame.block.hasURL() {
			k.withImages = append(k.withImages, frame)
		}
		body = body[end+1:]
	}
	p.animations = append(p.animations, k)
}

// A phase is how far an animation or a transition has come.
type phase int

const (
	pending phase = iota // until a frame has shown it
	begun                // until the one after that
	delayed
	running
	finished
)

// A playback is the course of either in time.
type playback struct {
	target *element
	name   string // of the keyframes or the property
	events [2]string

	delay, duration time.Duration // the latter with all iterations
	paused          bool
	cancelled       bool
	fadesIn         bool // it is a transition of opacity from 0

	phase phase
	start time.Duration
}

type animation struct {
	playback
	keyframes *keyframes
	fill      style.Fill
	reversed  [2]bool // at its start and at its end
}

// An AnimationEvent is one that is due at an element.
type AnimationEvent struct {
	Type    string
	Target  *html.Node
	Name    string
	Elapsed time.Duration
}

// animate starts and cancels animations by an element's own style, and returns what those make of it.
func (s *Styles) animate(e *element, own *computed) *computed {
	if len(e.animations) == 0 && len(own.style.Animation.Names) == 0 {
		return own
	}
	s.updateAnimations(e, own.style)
	with := func(pick func(*animation) []*entry) *computed {
		entries := slices.Clip(e.own)
		for _, a := range e.animations {
			entries = append(entries, pick(a)...)
		}
		return s.compute(e.parent, entries)
	}
	c := with((*animation).current)
	hides := c.style.Opacity == 0 || c.style.Hidden
	if hides && slices.ContainsFunc(e.animations, func(a *animation) bool { return a.phase == running }) {
		return with((*animation).revealed)
	}
	return c
}

func (s *Styles) updateAnimations(e *element, own *style.Style) {
	old := e.animations
	e.animations = nil
	for i, name := range own.Animation.Names {
		k := s.keyframesNamed(e, name)
		if k == nil || own.Display.Inside == style.None {
			continue
		}
		var a *animation
		if known := slices.IndexFunc(old, func(a *animation) bool { return a.name == name }); known >= 0 {
			a = old[known]
			old = slices.Delete(old, known, known+1)
		} else {
			a = &animation{playback: playback{target: e, name: name, events: [2]string{"animationstart", "animationend"}}}
			s.playing = append(s.playing, &a.playback)
		}
		a.keyframes = k
		a.takeTiming(own.Animation, i)
		e.animations = append(e.animations, a)
	}
	for _, a := range old {
		a.cancelled = true
	}
}

// keyframesNamed looks in the element's shadow tree, in its own tree, and in the document's.
func (s *Styles) keyframesNamed(e *element, name string) *keyframes {
	owner := e.owner()
	for _, scope := range []*treeScope{owner.flat, owner.inner} {
		if scope != nil && scope.index.animations[name] != nil {
			return scope.index.animations[name]
		}
	}
	return s.index.animations[name]
}

func (a *animation) takeTiming(t style.Timeline, i int) {
	iterations := 1.0
	if len(t.Iterations) > 0 {
		iterations = style.Nth(t.Iterations, i)
	}
	a.delay, a.duration = style.Nth(t.Delays, i), 0
	if each := style.Nth(t.Durations, i); each > 0 {
		a.duration = time.Duration(min(float64(each)*iterations, float64(never/4)))
	}
	direction := style.Nth(t.Directions, i)
	endsOnEven := math.Mod(math.Ceil(iterations), 2) == 0
	a.reversed = [2]bool{direction.Reverse, direction.Reverse != (direction.Alternate && endsOnEven)}
	a.fill, a.paused = style.Nth(t.Fills, i), style.Nth(t.Paused, i)
}

func (a *animation) keyframe(last bool) []*entry {
	if last {
		return a.keyframes.ends[1]
	}
	return a.keyframes.ends[0]
}

func (a *animation) first() []*entry { return a.keyframe(a.reversed[0]) }

func (a *animation) last() []*entry { return a.keyframe(!a.reversed[1]) }

// revealed is current for an element that is fading in.
func (a *animation) revealed() []*entry {
	if a.phase == running {
		return a.keyframe(!a.reversed[0])
	}
	return a.current()
}

// current returns the keyframe that applies now, if any.
func (a *animation) current() []*entry {
	phase := a.phase
	if phase < delayed && a.delay+a.duration <= 0 {
		phase = finished
	}
	switch {
	case phase == finished && a.fill.Forwards:
		return a.last()
	case phase == running, phase < running && (a.delay <= 0 || a.fill.Backwards):
		return a.first()
	}
	return nil
}

func (s *Styles) startTransitions(e *element, before *style.Style) {
	for _, t := range e.Style.Transitions(before) {
		for _, earlier := range e.transitions {
			earlier.cancelled = earlier.cancelled || earlier.name == t.Property
		}
		p := &playback{target: e, name: t.Property, events: [2]string{"transitionstart", "transitionend"}, delay: t.Delay, duration: t.Duration}
		p.fadesIn = t.Property == "opacity" && before.Opacity == 0
		e.transitions = append(slices.DeleteFunc(e.transitions, (*playback).over), p)
		s.playing = append(s.playing, p)
	}
}

func (s *Styles) isFadingIn(e *element) bool {
	startsClear := func(a *animation) bool {
		holds := a.phase == running || a.phase == finished && a.fill.Forwards
		return holds && len(a.keyframes.ends[0])+len(a.keyframes.ends[1]) > 0 && s.compute(e.parent, slices.Concat(e.own, a.first())).style.Opacity == 0
	}
	return slices.ContainsFunc(e.animations, startsClear) || slices.ContainsFunc(e.transitions, func(p *playback) bool { return p.fadesIn && !p.over() })
}

func (p *playback) over() bool {
	return p.cancelled || p.phase == finished || p.target.dropped || !p.target.displayed()
}

// next returns when the playback enters its next phase.
func (p *playback) next() time.Duration {
	switch {
	case p.paused || p.over() || p.phase == pending:
		return never
	case p.phase == delayed:
		return p.start + p.delay
	case p.phase == running:
		return p.start + p.delay + p.duration
	}
	return 0
}

// Advance is for the start of a frame. It moves all that plays on to the given time, and returns the events for that.
func (s *Styles) Advance(now time.Duration) (events []AnimationEvent) {
	for _, p := range s.playing {
		tell := func(kind string, elapsed time.Duration) {
			events = append(events, AnimationEvent{kind, p.target.DOM, p.name, elapsed})
		}
		before := p.phase
		for p.next() <= now {
			p.phase++
			switch p.phase {
			case delayed:
				if p.events[0] == "transitionstart" {
					tell("transitionrun", 0)
				}
			case running:
				tell(p.events[0], 0)
			case finished:
				tell(p.events[1], p.duration)
			}
		}
		if p.phase != before && (p.fadesIn || len(p.target.animations) > 0) {
			p.target.owner().mark(recompute)
		}
	}
	s.playing = slices.DeleteFunc(s.playing, (*playback).over)
	return events
}

// Begin is for the end of a frame. What has been pending starts at that frame's time.
func (s *Styles) Begin(now time.Duration) {
	for _, p := range s.playing {
		if p.phase == pending && !p.paused {
			p.phase, p.start = begun, now
		}
	}
}

// NextAnimationFrame returns the time at which Advance will next have something to do, which may have passed.
func (s *Styles) NextAnimationFrame() (at time.Duration, due bool) {
	if len(s.playing) == 0 {
		return 0, false
	}
	at = slices.MinFunc(s.playing, func(a, b *playback) int { return cmp.Compare(a.next(), b.next()) }).next()
	return at, at < never/8
}

// LastFade returns when the last of the animations and transitions ends that may show what is hidden now, and does so by a limit.
// Those that are pending are taken to begin now. It returns 0 if there is none.
func (s *Styles) LastFade(now, limit time.Duration) (end time.Duration) {
	for _, p := range s.playing {
		start := p.start
		if p.phase == pending {
			start = now
		}
		hidden := p.fadesIn || p.target.FadingIn || p.target.Style.Opacity == 0 && len(p.target.animations) > 0
		if own := start + p.delay + p.duration; hidden && !p.paused && !p.over() && own <= limit {
			end = max(end, own)
		}
	}
	return end
}
