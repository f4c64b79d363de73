package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/net/stack"
)

// A measurer is what audit and compare share: they visit the real site once, and then a replay of it many times.
type measurer struct {
	options
	access
	exports
	runs    int
	next    string
	devices []browser.Device // that are measured besides the flags' own

	bench  *audit.Bench
	survey *audit.Survey
	report *report.Report
}

func (m *measurer) register(cmd *cobra.Command, runs int) {
	m.options.register(cmd, "slow-4g")
	cmd.Flags().IntVar(&m.runs, "runs", runs, "load the page `N` times each way")
	_ = cmd.Flags().MarkHidden("linger")
}

// prepare returns the browser that the flags describe, attached to the replay. The caller must call stop.
func (m *measurer) prepare(cmd *cobra.Command, args []string, explore bool) (config browser.Config, stop func(), err error) {
	if m.runs < 3 {
		return config, nil, errors.New("an interval takes at least 3 --runs")
	}
	if config, m.report, err = m.config(cmd); err == nil {
		err = m.apply(cmd.Context(), &config)
	}
	if len(args) == 0 && m.recording != nil {
		args = []string{m.recording.FirstURL()}
	}
	if err != nil || len(args) != 1 {
		return config, nil, cmp.Or(err, fmt.Errorf("%s needs one URL, HTML file or folder", cmd.Name()))
	}
	t, err := parseTarget(args[0])
	if err != nil {
		return config, nil, err
	}
	m.bench = &audit.Bench{URL: t.url.String(), Runs: m.runs, Timeout: m.timeout, Progress: progressBar(cmd.ErrOrStderr())}
	m.bench.Admit = func(network *stack.Config) error { return m.admit(network, t.url.NetURL()) }
	if err := m.visitOnce(cmd.Context(), config, t, explore); err != nil {
		return config, nil, err
	}
	m.attach(new(browser.Config), m.headers, false)
	err = writeFile(m.record, func(w io.Writer) error { return har.From(m.survey.Trace, version(), m.redactor, true).Write(w) })
	m.record = ""
	if err != nil {
		return config, nil, err
	}

	// From here on nothing leaves the machine, and so nothing needs a proxy.
	live := slices.ContainsFunc(m.survey.Trace.Sockets, func(s *trace.Socket) bool { return s.Address != "" && !lab.Has(s.Address) })
	m.offline = true
	if live && m.recording == nil {
		m.recording = har.From(m.survey.Trace, version(), nil, true)
	}
	config.Network = stack.Config{Link: config.Network.Link, UserAgent: config.Network.UserAgent, Overlay: &stack.Overlay{Exclusive: true}}
	config.ProxyScript = ""
	stop, err = m.connect(&config.Network, t)
	return config, stop, err
}

func (m *measurer) visitOnce(ctx context.Context, config browser.Config, t target, explore bool) error {
	stop, err := m.connect(&config.Network, t)
	if err != nil {
		return err
	}
	defer stop()
	if err := m.admit(&config.Network, t.url.NetURL()); err != nil {
		return err
	}
	if m.next != "" {
		u, err := t.url.Resolve(m.next)
		if err != nil {
			return fmt.Errorf("--next: %w", err)
		}
		m.next = u.String()
	}
	if m.survey, err = m.bench.Survey(ctx, config, explore, m.next, m.devices...); m.mayTryHTTP(t, err) {
		m.bench.URL = t.url.WithScheme("http").String()
		m.survey, err = m.bench.Survey(ctx, config, explore, m.next, m.devices...)
	}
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

// progressBar returns nil unless w is a terminal.
func progressBar(w io.Writer) func(done, planned int) {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return nil
	}
	return func(done, planned int) {
		const width = 24
		bar := fmt.Sprintf("[%-*s] %d of %d runs", width, strings.Repeat("#", width*done/planned), done, planned)
		if done == planned {
			bar = strings.Repeat(" ", len(bar))
		}
		fmt.Fprint(w, "\r", bar, "\r")
	}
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
	cmd.Flags().StringVar(&m.next, "next", "", "the `URL` of the page that prefetched resources are for (default: found among its links)")
	m.exports.register(cmd)
	m.access.register(cmd)
	return cmd
}

func (m *measurer) audit(cmd *cobra.Command, args []string) error {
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
		if _, err := m.visit(cmd.Context(), config, m.bench.URL, m.look); err != nil {
			return err
		}
	}
	terminal := report.NewTerminal(cmd.OutOrStdout())
	if !m.json {
		terminal.Audit(m.report)
	}
	return errors.Join(m.finish(cmd, m.report, terminal), m.write(m.report))
}
