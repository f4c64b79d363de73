package conformance

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
)

// A Status is the outcome of a case on one subject.
type Status string

// The outcomes.
const (
	Pass Status = "pass"
	Fail Status = "fail"

	// Differs is for Chromium, where it does not keep the rule and did what the case says of it instead.
	Differs Status = "differs"

	Inapplicable Status = "inapplicable"
	Unobservable Status = "unobservable"
)

// A Result is one run of a case.
type Result struct {
	Case    string  `json:"case"`
	Subject Subject `json:"subject"`
	Status  Status  `json:"status"`
	Rule    string  `json:"rule"`
	Source  string  `json:"source"`

	// Reason says why the subject has expectations of its own, or why it was not judged.
	Reason   string    `json:"reason,omitempty"`
	Failures []Failure `json:"failures,omitempty"`
	Timeline []Event   `json:"timeline,omitempty"`
	Seconds  float64   `json:"seconds"`
}

// A Browser is a subject, and the means to run it.
type Browser interface {
	subject() Subject

	// quiet is how long it may take to act on what it has been sent.
	quiet() time.Duration

	// refuse says why it cannot be judged by a script, or returns "".
	refuse(*Case, script) (Status, string)

	start(context.Context, *Case, script, *stage) (session, error)
}

// A session is a running browser.
type session interface {
	take(context.Context, journey.Step) error

	// settle returns when it has nothing in flight, if it can tell.
	settle(context.Context)

	// report returns what no server can see: each thing that has been so, or is so now. It is safe to call during the others.
	report() []Event

	close()
}

// A Runner runs cases, each with servers and a browser of its own.
type Runner struct {
	// Parallel is how many run at once.
	Parallel int

	// Patience is how long a case waits in silence for what has to happen.
	Patience time.Duration

	// Done, if set, is told of each result, one at a time.
	Done func(Result)
}

// Run returns the results case by case, and within one in the order of the browsers.
// Its error is about a browser that does not start, or is the cause of the context's end.
func (r Runner) Run(ctx context.Context, cases []*Case, browsers ...Browser) ([]Result, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var running sync.WaitGroup
	var telling sync.Mutex
	results, slots := make([]Result, len(cases)*len(browsers)), make(chan struct{}, r.Parallel)
	for i := 0; i < len(results) && ctx.Err() == nil; i++ {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			result, err := r.runOne(ctx, cases[i/len(browsers)], browsers[i%len(browsers)])
			telling.Lock()
			defer telling.Unlock()
			if err != nil {
				stop(err)
				return
			}
			results[i] = result
			if r.Done != nil {
				r.Done(result)
			}
		})
	}
	running.Wait()
	return slices.DeleteFunc(results, func(r Result) bool { return r.Status == "" }), context.Cause(ctx)
}

// longestCase, in units of the timeline's timeout, ends a page that never goes quiet.
const longestCase = 6

func (r Runner) runOne(whole context.Context, c *Case, b Browser) (Result, error) {
	begun, script := time.Now(), c.scriptFor(b.subject())
	result := Result{Case: c.Name, Subject: b.subject(), Status: Pass, Rule: c.Rule, Source: c.Source}
	if e := c.exceptions[b.subject()]; e != nil {
		result.Reason = e.reason
		if e.empty() {
			result.Status = Inapplicable
			return result, nil
		} else if b.subject() == Chromium && e.expectations != nil {
			result.Status = Differs
		}
	}
	if status, reason := b.refuse(c, script); status != "" {
		result.Status, result.Reason = status, reason
		return result, nil
	}

	stage, err := newStage(whole, c, script.holds, newTimeline(b.quiet(), r.Patience))
	if err != nil {
		return result, err
	}
	defer stage.close()
	session, err := b.start(whole, c, script, stage)
	if err != nil {
		return result, err
	}
	defer session.close()
	defer stage.end() // so that no page waits for a gate while it closes

	limit := longestCase * r.Patience
	for _, s := range script.steps {
		limit += s.Duration
	}
	ctx, cancel := wait.WithTimeout(whole, limit)
	defer cancel()
	run := &run{script: script, stage: stage, session: session}
	result.Failures, result.Timeline = run.play(ctx)
	result.Seconds = time.Since(begun).Round(time.Millisecond).Seconds()
	if result.Failures != nil {
		result.Status = Fail
	}
	return result, context.Cause(whole)
}

type run struct {
	script  script
	stage   *stage
	session session

	mu       sync.Mutex
	reported []Event
}

func (r *run) play(ctx context.Context) (failures []Failure, events []Event) {
	var listener sync.WaitGroup
	defer listener.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if r.script.needs(kindPrerender) || r.script.needs(kindCPU) {
		listener.Go(func() {
			for ; ctx.Err() == nil; wait.Sleep(ctx, 10*time.Millisecond) {
				r.listen()
			}
		})
	}

	for _, s := range r.script.steps {
		failures = r.take(ctx, s)
		if failures != nil {
			break
		}
	}
	stopped := failures != nil
	if !stopped {
		r.finish(ctx)
	}
	events = r.stage.all()
	for _, g := range r.stage.gates {
		if g.gaveUp.Load() {
			failures = append(failures, Failure{g.until.line, g.until.text, "that did not come while the response was held"})
		} else if !g.begun.Load() && !stopped {
			failures = append(failures, Failure{g.until.line, g.until.text, "nothing was asked for that this would hold"})
		}
	}
	for _, x := range r.script.expectations {
		if !stopped {
			failures = append(failures, x.judge(events)...)
		}
	}
	if !stopped && ctx.Err() != nil {
		failures = append(failures, Failure{Expected: "the page goes quiet", Observed: context.Cause(ctx).Error()})
	}
	slices.SortStableFunc(failures, func(a, b Failure) int { return cmp.Compare(a.Line, b.Line) })
	return failures, events
}

// finish returns when no more is to come of the journey.
func (r *run) finish(ctx context.Context) {
	r.await(ctx, func(events []Event) bool {
		return !slices.ContainsFunc(r.script.expectations, func(x expectation) bool { return !x.decided(events) }) &&
			!slices.ContainsFunc(r.script.holds, func(h hold) bool { return len(h.pattern().find(events)) == 0 })
	})
	for closed := r.stage.closedGates(); len(closed) > 0 && r.stage.pass(ctx, closed); closed = r.stage.closedGates() {
		r.await(ctx, always)
	}
}

func (r *run) take(ctx context.Context, s step) []Failure {
	if s.until != nil {
		r.await(ctx, s.until.reached)
		if s.until.reached(r.stage.all()) {
			return nil
		}
		return s.until.judge(r.stage.all())
	}
	text := string(s.Verb) + " " + s.Text
	r.stage.add(kindStep, text, nil)
	if err := r.session.take(ctx, s.Step); err != nil {
		return []Failure{{s.Line, text, fmt.Sprint("the step could not be taken: ", err)}}
	}
	return nil
}

// await returns when a condition is met and the browser has done all that follows from that, or when hope is lost.
func (r *run) await(ctx context.Context, met func([]Event) bool) {
	if !r.stage.await(ctx, met) {
		return
	}
	// A gate may be waiting for a later step, and then the browser would never be idle.
	idle, stop := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() {
		defer stop()
		for idle.Err() == nil && r.stage.waiting.Load() == 0 {
			wait.Sleep(idle, r.stage.quiet)
		}
	})
	r.session.settle(idle)
	stop()
	watcher.Wait()
	r.listen()
	r.stage.await(ctx, always)
}

// listen adds to the timeline what is new in the browser's report.
func (r *run) listen() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.session.report() {
		if !slices.ContainsFunc(r.reported, func(old Event) bool {
			return old.Kind == e.Kind && old.Target == e.Target && maps.Equal(old.Fields, e.Fields)
		}) {
			r.reported = append(r.reported, e)
			r.stage.add(e.Kind, e.Target, e.Fields)
		}
	}
}
