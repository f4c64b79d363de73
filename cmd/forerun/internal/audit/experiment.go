package audit

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/forerun-project/forerun/browser/result"
)

// A device is one that an audit loads the page on.
type device int

const (
	measuredDevice device = iota
	otherDevice           // a phone for a desktop, or the reverse
	largeDevice           // a desktop with a large and dense screen, which checks what depends on the screen
)

// An experiment makes the trials of one audit, each once.
type experiment struct {
	Subject
	bench   *Bench
	sources *sources

	page   result.Page     // as it is
	stable map[string]bool // the URLs that the survey has fetched too, and that are not this user's alone

	changes int // ever made
	trials  map[string]*Trial
	pending []*Trial
}

// A setup is what tells one trial from another.
type setup struct {
	changes    []*Change
	device     device
	next, link string   // as in a trial
	blocked    []string // sites
	watched    bool     // for all of the bench's time, even if the page has done all that it does without the changes
}

// newExperiment loads the page as it is on both devices.
func newExperiment(ctx context.Context, b *Bench, subject Subject) (*experiment, error) {
	e := &experiment{Subject: subject, bench: b, stable: map[string]bool{}, trials: map[string]*Trial{}}
	e.sources = newSources(b.World, subject.Survey.Page, subject.Folder)
	for _, r := range subject.Survey.Page.Resources {
		e.stable[r.Name] = !b.Secrets.In(r.Name)
	}
	asIs := e.asIs(measuredDevice)
	e.asIs(otherDevice)
	if err := b.warmUp(ctx, asIs); err != nil {
		return nil, err
	}
	if err := e.run(ctx); err != nil {
		return nil, err
	}
	e.page = asIs.page()
	if e.page.Paint.URL != "" {
		e.asIs(largeDevice) // for the media of its preload
	}
	for _, h := range e.page.Hints {
		if at, ok := arrival(h)(e.page); ok && h.Verdict == result.Used {
			b.tail = max(b.tail, 2*time.Duration(at-e.page.Navigation.LoadEventStart)*time.Millisecond)
		}
	}
	return e, nil
}

func (e *experiment) asIs(on device) *Trial { return e.trial(setup{device: on}) }

// with returns the trial of the page with some changes, on the device that is measured.
func (e *experiment) with(changes ...*Change) *Trial { return e.trial(setup{changes: changes}) }

// trial returns the one for a setup. If it is new, it has no pages until the next run.
func (e *experiment) trial(s setup) *Trial {
	s.changes = inOrder(s.changes)
	s.watched = s.watched || len(s.changes) == 0 || e.bench.Linger == 0 || s.device == largeDevice
	key := fmt.Sprint(s.device, s.watched, " ", s.next, " ", s.link, s.blocked)
	for _, c := range s.changes {
		key += fmt.Sprint(" ", c.serial)
	}
	if t := e.trials[key]; t != nil {
		return t
	}
	t := &Trial{Config: e.configOf(s.device), Next: s.next, link: s.link, revision: e.sources.revision(s.changes), watch: always}
	t.mayFail = len(s.changes) > 0 || s.next != "" || s.device != measuredDevice || s.blocked != nil
	if s.blocked != nil {
		t.Config.Block = alsoBlocking(t.Config.Block, s.blocked)
	}
	for _, c := range s.changes {
		t.Config.WithoutHints = append(t.Config.WithoutHints, c.switchesOff...)
		t.Config.WithHints = append(t.Config.WithHints, c.headerLinks...)
		t.revision.Compress = append(t.revision.Compress, c.compresses...)
		if c.startsAt != "" {
			t.url = c.startsAt
		}
	}
	if !s.watched {
		asIs := e.asIs(s.device).page()
		t.watch = func(p result.Page) bool { return e.lacks(p, asIs) != "" || awaitsHinted(p, s.changes) }
	}
	e.trials[key], e.pending = t, append(e.pending, t)
	return t
}

// run makes the trials that are new.
func (e *experiment) run(ctx context.Context) error {
	pending := e.pending
	e.pending = nil
	return e.bench.run(ctx, pending...)
}

// lacks names something that a changed page has not shown or fetched, and that the page does as it is. It returns "" if they are alike.
// A page that lacks something is no faster for it, whatever its times say.
func (e *experiment) lacks(changed, asIs result.Page) string {
	if changed.Error != "" {
		return lacksPaint(changed, asIs)
	}
	fetched := map[string]bool{}
	for _, r := range changed.Resources {
		fetched[withoutQuery(r.Name)] = fetched[withoutQuery(r.Name)] || succeeded(r) || r.ResponseEnd == 0 // which is on its way
	}
	for _, r := range served(asIs) {
		shapesPage := r.Destination == "style" || r.Destination == "script"
		if shapesPage && e.stable[r.Name] && r.RedirectCount == 0 && r.StartTime < asIs.Navigation.LoadEventStart && !fetched[withoutQuery(r.Name)] {
			return "never fetches " + shortName(r.Name, asIs.URL)
		}
	}
	return lacksPaint(changed, asIs)
}

// lacksPaint is lacks for what the page shows.
func lacksPaint(changed, asIs result.Page) string {
	const leastShare = 2 // text is a little smaller in another font
	if changed.Error != "" && asIs.Error == "" {
		return "does not load"
	}
	now, was := changed.Paint, asIs.Paint
	sameElement := now.Element == was.Element || now.URL != "" && now.URL == was.URL
	if now.Size < was.Size && (!sameElement || now.Size*leastShare < was.Size) {
		return "never shows " + was.Element
	}
	return ""
}

// awaitsHinted reports whether a page has yet to fetch what some hint that it is without was used for.
func awaitsHinted(p result.Page, changes []*Change) bool {
	return slices.ContainsFunc(changes, func(c *Change) bool {
		if c.Kind != Remove || c.hint.Verdict != result.Used && c.hint.Verdict != result.Mismatched {
			return false
		}
		_, arrived := arrival(c.hint)(p)
		return !arrived
	})
}

// wasted counts a page's preloads that are not known to have served.
func wasted(p result.Page) (n int) {
	for _, h := range p.Hints {
		if !ForLater(h) && !forHost(h) && (h.Verdict.Faulty() || h.Verdict == result.Unknown) {
			n++
		}
	}
	return n
}

// damage says what some changes do to the page on a device, besides changing its times. It returns "" if they are sound. The trial must have run.
func (e *experiment) damage(s setup) string {
	changed, asIs := e.trial(s).page(), e.asIs(s.device).page()
	if lack := e.lacks(changed, asIs); lack != "" {
		return "the page " + lack
	}
	if wasted(changed) > wasted(asIs) {
		return "a preload goes unused"
	}
	return ""
}
