package conformance

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/sandbox"
)

// Forerun returns the browser with a configuration, whose policy is named classic or modern. A case adds its own settings.
func Forerun(config browser.Config) Browser { return forerun{config} }

type forerun struct{ config browser.Config }

func (f forerun) subject() Subject { return Subject(f.config.Policy.Name) }

// quiet can be short, since the browser also says when it is idle.
func (forerun) quiet() time.Duration { return 80 * time.Millisecond }

func (f forerun) refuse(c *Case, s script) (Status, string) {
	switch {
	case (s.needs(kindCPU) || slices.ContainsFunc(c.setup.settings, isMemoryLimit)) && !sandbox.Supported:
		return Unobservable, "Only Linux tells a process's priority and memory."
	case s.needs(kindPrerender) && !ipc.CanLaunch:
		return Inapplicable, "On this system renderers have no processes of their own, so nothing is prerendered."
	}
	return "", ""
}

func isMemoryLimit(setting [2]string) bool {
	return strings.HasSuffix(strings.ToLower(setting[0]), "memorylimit")
}

type forerunSession struct {
	play    *journey.Play
	browser atomic.Pointer[browser.Browser]
	profile string
}

func (f forerun) start(_ context.Context, c *Case, script script, stage *stage) (_ session, err error) {
	s, config := new(forerunSession), f.config
	config.Metered = c.setup.metered
	config.SearchURL = c.setup.search
	config.Referrals = c.setup.referrals
	for _, setting := range c.setup.settings {
		if err := config.Policy.Set(setting[0], setting[1]); err != nil {
			return nil, err
		}
	}
	stage.lab.Attach(&config.Network, true)
	if slices.ContainsFunc(script.steps, func(s step) bool { return s.Verb == journey.Restart }) {
		if s.profile, err = os.MkdirTemp("", "forerun-profile-"); err != nil {
			return nil, err
		}
		config.Profile = s.profile
	}
	s.play, err = journey.Player{Timeout: longestCase * stage.timeout, Start: func() (*browser.Browser, error) {
		b, err := browser.New(config)
		if err == nil {
			s.browser.Store(b)
		}
		return b, err
	}}.Begin()
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.profile))
	}
	return s, nil
}

func (s *forerunSession) take(ctx context.Context, step journey.Step) error {
	return s.play.Take(ctx, step)
}

func (s *forerunSession) settle(ctx context.Context) { s.play.Settle(ctx) }

func (s *forerunSession) report() (events []Event) {
	for _, p := range s.browser.Load().Prerenders() {
		events = append(events, prerenderEvent(p.URL, p.Reason))
		if p.PID == 0 {
			continue
		}
		if idle, err := sandbox.Idle(p.PID); err == nil {
			priority := map[bool]string{true: cpuLowest, false: cpuNormal}[idle]
			events = append(events, Event{Kind: kindCPU, Target: withoutScheme(p.URL), Fields: map[string]string{"priority": priority}})
		}
	}
	return events
}

func (s *forerunSession) close() {
	over, end := context.WithCancel(context.Background())
	end()
	s.play.End(over)
	_ = os.RemoveAll(s.profile)
}

// prerenderEvent says that one has been refused or has ended for a reason, or without one that it is hidden.
func prerenderEvent(url, reason string) Event {
	return Event{Kind: kindPrerender, Target: withoutScheme(url), Fields: map[string]string{"state": cmp.Or(reason, stateHidden)}}
}

func withoutScheme(url string) string {
	_, rest, _ := strings.Cut(url, "://")
	rest, _, _ = strings.Cut(rest, "#")
	return rest
}
