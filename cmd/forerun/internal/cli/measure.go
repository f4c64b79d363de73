package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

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
	lossy   bool // some variant's link loses packets
	next    string
	devices []browser.Device // that are measured besides the flags' own

	subject target
	where   venue
	bench   *audit.Bench
	survey  *audit.Survey
	report  *report.Report
}

const (
	// lossyRuns is how many seeds the virtual clock tries by default on a link that loses packets.
	lossyRuns = 5

	// watchTime is how long an audit on the virtual clock watches a page after its load event, for the tags that timers load.
	watchTime = 5 * time.Second
)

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
	t, err := m.access.target(args[0])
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

func auditCommand() *cobra.Command {
	m := new(measurer)
	cmd := &cobra.Command{
		Use:   "audit TARGET",
		Short: "Measure what each hint saves, and find which to add",
		Long: `Load the target with and without each of its hints, and with hints that it lacks.
The site itself is visited once; all that is measured comes from a replay of that.`,
		Example: "  forerun audit example.com\n  forerun audit --network cable --html audit.html dist/",
		RunE:    func(cmd *cobra.Command, args []string) error { return explain(cmd, m.audit(cmd, args)) },
	}
	m.register(cmd, 3)
	cmd.Flags().Lookup("linger").Usage = fmt.Sprintf("on the virtual clock, record and watch the page for this long after it has loaded (default %v)", watchTime)
	cmd.Flags().StringVar(&m.next, "next", "", "the `URL` of the page that prefetched resources are for (default: found among its links)")
	m.exports.register(cmd)
	m.access.register(cmd)
	return cmd
}

func (m *measurer) audit(cmd *cobra.Command, args []string) error {
	if !cmd.Flags().Changed("linger") {
		m.linger = watchTime
	}
	config, stop, err := m.prepare(cmd, args, true)
	if err != nil {
		return err
	}
	defer stop()
	if m.report.Audit, err = m.bench.Audit(cmd.Context(), config, m.survey.NextPages); err != nil {
		return err
	}
	m.report.Pages = append(m.report.Pages, m.report.Page)
	if m.html+m.har+m.netlog != "" { // which show one more run
		config.Network.Log = m.tape.Log
		if err := m.where.play(cmd.Context(), config, m.visitForFiles); err != nil {
			return err
		}
	}
	terminal := report.NewTerminal(cmd.OutOrStdout())
	if !m.json {
		terminal.Audit(m.report)
	}
	return errors.Join(m.finish(cmd, m.report, terminal), m.write(m.report))
}

func (m *measurer) visitForFiles(ctx context.Context, config browser.Config) error {
	if err := m.bench.Admit(&config.Network); err != nil {
		return err
	}
	flags := m.options
	flags.linger = m.bench.Linger
	_, err := flags.visit(ctx, config, m.bench.URL, m.look)
	return err
}
