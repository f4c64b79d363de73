package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/net/virtual"
)

// timing are the flags that say how time passes.
type timing struct {
	clock string
	cpu   float64
}

func (t *timing) register(cmd *cobra.Command, clock report.Clock) {
	f := cmd.Flags()
	f.StringVar(&t.clock, "clock", string(clock), "real, or virtual: the same figures on any machine, and no waiting; live hosts are recorded first")
	f.Float64Var(&t.cpu, "cpu", 1, "on the virtual clock, make all work `N` times slower; Lighthouse's phone is 4")
	complete(cmd, "clock", string(report.VirtualClock), string(report.RealClock))
}

func (t *timing) virtual() bool { return strings.EqualFold(t.clock, string(report.VirtualClock)) }

// describe checks the flags, and puts them in the report.
func (t *timing) describe(r *report.Report) error {
	r.Clock = report.Clock(strings.ToLower(t.clock))
	inRange := t.cpu > 0 && t.cpu <= virtual.MaxCPU
	switch {
	case r.Clock != report.VirtualClock && r.Clock != report.RealClock:
		return fmt.Errorf("unknown clock %q: use virtual or real", t.clock)
	case !inRange:
		return fmt.Errorf("--cpu must be above 0 and at most %d", virtual.MaxCPU)
	case t.cpu != 1 && !t.virtual():
		return errors.New("--cpu needs --clock virtual: on the real clock work takes as long as it does on this machine")
	case t.cpu != 1:
		r.CPU = t.cpu
	}
	return nil
}

// A venue is where a target is played: on the real clock and network, or in a world.
type venue struct {
	world *replay.World // nil for the real network
	sites lab.Sites     // that are served from folders
	close func()
}

// venue returns one that the caller must close. On the real clock it attaches network to the lab.
// recording, if set, is to get what the virtual clock replays.
func (a *access) venue(clock timing, network *stack.Config, t target, recording *trace.Tape) (venue, error) {
	v, err := a.worldVenue(clock, t, recording)
	if err != nil || clock.virtual() {
		return v, err
	}
	stop, err := a.connect(network, v.sites)
	if err != nil {
		v.close()
		return venue{}, err
	}
	return venue{sites: v.sites, close: func() {
		stop()
		v.close()
	}}, nil
}

// worldVenue is venue with a world on either clock.
func (a *access) worldVenue(clock timing, t target, recording *trace.Tape) (venue, error) {
	world := &replay.World{Recording: a.recording, RealClock: !clock.virtual(), NoPriorities: !a.labPriorities, CPU: clock.cpu}
	if a.recording != nil {
		return venue{world: world, close: func() {}}, nil
	}
	sites, closeSites, err := a.sites(t)
	if err != nil {
		return venue{}, err
	}
	if !clock.virtual() && t.url != nil {
		sites.CompressAhead(t.url.NetURL())
	}
	world.Folders = sites
	world.Recorder = &replay.Recorder{
		Reaches: a.reaches,
		Connect: func(network *stack.Config) (func(), error) { return a.connect(network, sites) },
		Tape:    recording,
	}
	return venue{world, sites, closeSites}, nil
}

// reaches reports whether --offline may let a host through.
func (a *access) reaches(host string) bool {
	if !a.offline || origin.IsLocalhost(host) {
		return true
	}
	pinned, _ := parseResolve(a.resolve) // apply has checked them
	for at := range pinned {
		if at.Host == host || at.Host == "*" {
			return true
		}
	}
	return false
}

func (v venue) play(ctx context.Context, config browser.Config, play replay.Play) error {
	if v.world == nil {
		return play(ctx, config)
	}
	return v.world.Play(ctx, config, play)
}

// recording reports whether a play with this configuration is the one that the virtual clock will replay.
func (v venue) recording(config browser.Config) bool { return v.world != nil && replay.Live(config) }
