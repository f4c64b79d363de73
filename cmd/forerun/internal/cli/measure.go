package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/stack"
)

// A measurer is what audit, compare, diff and verify share: they visit a real site once, and then a replay of it many times.
type measurer struct {
	options
	access
	exports
	runs    int
	lossy   bool             // some variant's link loses packets
	next    string           // as in audit
	devices []browser.Device // that are measured besides the flags' own

	report   *report.Report
	progress *progress
}

// A stage is one target, surveyed and ready for its runs.
type stage struct {
	target target
	config browser.Config
	where  venue
	bench  *audit.Bench
	survey *audit.Survey
}

func (s *stage) close() {
	s.config.Renderers.Close()
	s.where.close()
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

// prepare returns the browser that the flags describe.
func (m *measurer) prepare(cmd *cobra.Command) (config browser.Config, err error) {
	if config, m.report, err = m.config(cmd); err != nil {
		return config, err
	}
	if err := cmp.Or(m.checkOutput(m.json), m.settleRuns(cmd, config.Network.Link), m.apply(cmd, &config, m.report)); err != nil {
		return config, err
	}
	m.recordLive(&m.access)
	m.attach(new(browser.Config), &m.credentials, false)
	m.progress = newProgress("runs")
	return config, nil
}

// countPage says which of several pages the next runs are of, from 0.
func (m *measurer) countPage(index, pages int) {
	if pages > 1 {
		m.progress.rename(fmt.Sprintf("runs, on page %d of %d", index+1, pages))
	}
}

// open surveys a target that is reached through a. The caller must close the stage.
func (m *measurer) open(ctx context.Context, a *access, config browser.Config, t target, explore bool) (s *stage, err error) {
	next := m.next
	if next != "" {
		u, err := t.url.Resolve(next)
		if err != nil {
			return nil, fmt.Errorf("--next: %w", err)
		}
		next = u.String()
	}
	s = &stage{target: t, config: config}
	if s.where, err = a.worldVenue(m.timing, t, m.live); err != nil {
		return nil, err
	}
	s.config.Renderers = new(browser.RendererPool)
	s.bench = &audit.Bench{
		URL: t.url.String(), Runs: m.runs, Timeout: m.timeout, World: s.where.world, Progress: m.progress.show,
		SignedIn: a.hasSecrets(), Secrets: a.secrets,
		Admit: func(network *stack.Config) error { return a.admit(network, t.url.NetURL()) },
	}
	if m.virtual() {
		s.bench.Linger = m.linger
	}
	if err := m.visitOnce(ctx, a, s, explore, next); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// openTarget is prepare and open for a command that takes one target. The caller must close the stage.
func (m *measurer) openTarget(cmd *cobra.Command, args []string) (*stage, error) {
	if len(args) > 1 {
		return nil, fmt.Errorf("%s needs one URL, HTML file or folder", cmd.Name())
	}
	config, err := m.prepare(cmd)
	if err != nil {
		return nil, err
	}
	targets, err := new(list).gather(cmd, &m.access, args, config.Network, m.timeout)
	if err != nil {
		return nil, err
	}
	readTarget, err := m.signInFor(cmd, &m.options, &config, targets)
	if err != nil {
		return nil, err
	}
	t, err := readTarget(targets[0])
	if err != nil {
		return nil, err
	}
	return m.open(cmd.Context(), &m.access, config, t, false)
}

// folderOf returns the one that a patch is for, or "" if the page comes from none.
func (m *measurer) folderOf(s *stage) string {
	u, err := weburl.Parse(s.survey.Page.URL)
	if err != nil {
		return ""
	}
	folder, _ := s.where.sites[u.Origin().Host].(*lab.Folder)
	switch {
	case folder == nil:
		return ""
	case folder.Dir == s.target.folder:
		return folder.Dir
	}
	return m.site
}

// visitOnce makes the survey, and writes it for --record.
func (m *measurer) visitOnce(ctx context.Context, a *access, s *stage, explore bool, next string) (err error) {
	m.progress.announce("Visiting the page")
	s.survey, err = s.bench.Survey(ctx, s.config, explore, next, m.devices...)
	if a.mayTryHTTP(s.target, err) {
		s.bench.URL = s.target.url.WithScheme("http").String()
		s.survey, err = s.bench.Survey(ctx, s.config, explore, next, m.devices...)
	}
	m.progress.clear()
	if err != nil {
		return err
	}
	if err := a.checkSignedIn(s.target, s.survey.Page); err != nil {
		return &audit.LoadError{URL: s.target.url.Public(), Err: err}
	}
	recorded := s.survey.Trace
	if m.live != nil {
		recorded = m.live.Trace()
	}
	err = m.writeRecording(recorded)
	m.record = ""
	return err
}

// publish writes the report in all the forms that are asked for. show is the terminal's.
func (m *measurer) publish(cmd *cobra.Command, show func(*report.Terminal, *report.Report)) error {
	m.report.Warnings = m.lastWarnings()
	return m.documents.publish(cmd, secret.Hide(m.hidden, m.report), m.json, m.redactor, show)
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
