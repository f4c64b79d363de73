package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/stack"
)

// A measurer is what audit and compare share: they visit the real site once, and then a replay of it many times.
type measurer struct {
	options
	access
	exports
	runs    int
	lossy   bool             // some variant's link loses packets
	next    string           // as in audit
	devices []browser.Device // that are measured besides the flags' own

	subject target
	where   venue
	bench   *audit.Bench
	survey  *audit.Survey
	report  *report.Report
}

// lossyRuns is how many seeds the virtual clock tries by default on a link that loses packets.
const lossyRuns = 5

// register takes the number of runs that the real clock needs.
func (m *measurer) register(cmd *cobra.Command, realRuns int) {
	m.options.register(cmd, "slow-4g", report.VirtualClock)
	usage := fmt.Sprintf("load the page `N` times each way: on the virtual clock once, or %d times with loss=; on the real one", lossyRuns)
	cmd.Flags().IntVar(&m.runs, "runs", realRuns, usage)
}

// settleRuns fills in --runs, or checks it.
func (m *measurer) settleRuns(cmd *cobra.Command, link shaper.Profile) error {
	runs, least := 1, 1
	switch {
	case !m.virtual():
		runs, least = m.runs, 3
	case link.Loss > 0 || m.lossy:
		runs, least = lossyRuns, 3
	}
	switch {
	case !cmd.Flags().Changed("runs"):
		m.runs = runs
	case m.runs < 1:
		return errors.New("--runs must be at least 1")
	case m.runs < least:
		return errors.New("an interval takes at least 3 --runs")
	}
	return nil
}

// prepare returns the browser that the flags describe, and readies the bench for it. The caller must call stop.
func (m *measurer) prepare(cmd *cobra.Command, args []string, explore bool) (config browser.Config, stop func(), err error) {
	if config, m.report, err = m.config(cmd); err == nil {
		err = cmp.Or(m.settleRuns(cmd, config.Network.Link), m.apply(cmd.Context(), &config))
	}
	if len(args) == 0 {
		args = m.defaultTargets()
	}
	if err != nil || len(args) != 1 {
		return config, nil, cmp.Or(err, fmt.Errorf("%s needs one URL, HTML file or folder", cmd.Name()))
	}
	t, err := m.target(args[0])
	if err != nil {
		return config, nil, err
	}
	if m.next != "" {
		u, err := t.url.Resolve(m.next)
		if err != nil {
			return config, nil, fmt.Errorf("--next: %w", err)
		}
		m.next = u.String()
	}
	m.bench = &audit.Bench{URL: t.url.String(), Runs: m.runs, Timeout: m.timeout, Progress: progressTo(cmd.ErrOrStderr())}
	m.bench.SignedIn = m.hasSecrets()
	m.bench.Admit = func(network *stack.Config) error { return m.admit(network, t.url.NetURL()) }
	m.recordLive(&m.access)
	m.attach(new(browser.Config), m.headers, false)
	m.subject = t
	if m.where, err = m.worldVenue(m.timing, t, m.live); err != nil {
		return config, nil, err
	}
	renderers := new(browser.RendererPool)
	stop = func() {
		renderers.Close()
		m.where.close()
	}
	config.Renderers = renderers
	m.bench.World = m.where.world
	if m.virtual() {
		m.bench.Linger = m.linger
	}
	if err := m.visitOnce(cmd.Context(), config, t, explore); err != nil {
		stop()
		return config, nil, err
	}
	return config, stop, nil
}

// visitOnce makes the survey, and writes it for --record.
func (m *measurer) visitOnce(ctx context.Context, config browser.Config, t target, explore bool) (err error) {
	m.survey, err = m.bench.Survey(ctx, config, explore, m.next, m.devices...)
	if m.mayTryHTTP(t, err) {
		m.bench.URL = t.url.WithScheme("http").String()
		m.survey, err = m.bench.Survey(ctx, config, explore, m.next, m.devices...)
	}
	if err != nil {
		return err
	}
	recorded := m.survey.Trace
	if m.live != nil {
		recorded = m.live.Trace()
	}
	err = m.writeRecording(recorded)
	m.record = ""
	return err
}

// explain prints why a measurement has failed, and returns the exit code for that.
func explain(cmd *cobra.Command, err error) error {
	_, notLoaded := errors.AsType[*audit.LoadError](err)
	switch {
	case errors.Is(err, browser.ErrNoSandbox):
		return noSandbox(err)
	case errors.Is(err, errInterrupted):
		complain(cmd, errInterrupted.Error())
		return exitInterrupted
	case notLoaded:
		complain(cmd, err.Error()+wayOut(err))
		return exitPageFailed
	}
	return err
}
