package cli

import (
	"cmp"
	"context"
	"io/fs"
	"sync"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/testpages"
)

const demoURL = "https://" + lab.DefaultHost + "/"

// The journeys of the demo.
const (
	coldVisit = "clear cache sockets dns\nopen " + demoURL + "\n"
	learning  = coldVisit + coldVisit + coldVisit
	clicking  = "open " + demoURL + "\nhover #timetable\nwait 1.2s\nclick #timetable"
)

// demoSites returns the hosts of the built-in site.
func demoSites() (lab.Sites, error) {
	files := testpages.Demo()
	return lab.Subfolders(files, func(name string) (*lab.Folder, error) {
		site, _ := fs.Sub(files, name) // the name is one of its own
		folder, err := lab.NewFolder(site)
		if err == nil {
			folder.Dir = name
		}
		return folder, err
	})
}

// demoVenue returns where the built-in site is served. On the real clock it attaches network to that.
func (o *options) demoVenue(network *stack.Config) (venue, error) {
	sites, err := demoSites()
	if err != nil {
		return venue{}, err
	}
	if o.virtual() {
		return venue{world: &replay.World{Folders: sites, CPU: o.cpu}, close: func() {}}, nil
	}
	servers, err := lab.Start(sites, lab.Options{})
	if err != nil {
		return venue{}, err
	}
	servers.Attach(network, true)
	return venue{close: servers.Close}, nil
}

func (o *options) visitDemo(ctx context.Context, where venue, config browser.Config) (v visit, err error) {
	err = where.play(ctx, config, func(ctx context.Context, config browser.Config) (err error) {
		v, err = o.visit(ctx, config, demoURL, nil)
		return err
	})
	return v, err
}

func (o *options) playDemo(ctx context.Context, where venue, config browser.Config, text string) (outcome journey.Outcome, err error) {
	steps, err := journey.Parse([]byte(text))
	if err != nil {
		return journey.Outcome{}, err
	}
	err = where.play(ctx, config, func(ctx context.Context, config browser.Config) (err error) {
		start := func() (*browser.Browser, error) { return browser.New(config) }
		outcome, err = journey.Player{Start: start, Timeout: o.timeout}.Play(ctx, steps)
		return err
	})
	if len(outcome.Failures) > 0 {
		err = outcome.Failures[0]
	}
	return outcome, err
}

// auditDemo makes a plan for the page that has no hints yet. It is on the virtual clock, whichever the rest is on.
func (o *options) auditDemo(ctx context.Context, config browser.Config) (*audit.Audit, error) {
	sites, err := demoSites()
	if err != nil {
		return nil, err
	}
	config.Renderers = new(browser.RendererPool)
	defer config.Renderers.Close()
	subject := audit.Subject{Config: config, Folder: lab.DefaultHost}
	if subject.Other, err = o.onOtherDevice(config); err != nil {
		return nil, err
	}
	bench := &audit.Bench{URL: demoURL + "islands.html", Runs: 1, Timeout: o.timeout, World: &replay.World{Folders: sites, CPU: o.cpu}}
	if subject.Survey, err = bench.Survey(ctx, config, false, ""); err != nil {
		return nil, err
	}
	return bench.Audit(ctx, subject)
}

func demoCommand() *cobra.Command {
	o := new(options)
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Load a built-in site with and without its hints, learn it, and plan new hints; needs no network",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return runDemo(cmd, o) },
	}
	o.register(cmd, "slow-4g", report.VirtualClock)
	return cmd
}

func runDemo(cmd *cobra.Command, o *options) error {
	hinted, r, err := o.config(cmd)
	if err != nil {
		return err
	}
	where, err := o.demoVenue(&hinted.Network)
	if err != nil {
		return err
	}
	defer where.close()
	bare := hinted
	bare.Policy.Loader.NoHints = true

	terminal := report.NewTerminal(cmd.OutOrStdout())
	if !o.json {
		terminal.Say("Loading a built-in site of five hosts in several ways (" + r.Conditions() + ").")
	}
	// Each browser has a link of its own, so they do not disturb each other.
	var without, with visit
	var errWithout, errWith error
	var visits sync.WaitGroup
	visits.Go(func() { without, errWithout = o.visitDemo(cmd.Context(), where, bare) })
	visits.Go(func() { with, errWith = o.visitDemo(cmd.Context(), where, hinted) })
	var learned, clicked journey.Outcome
	var errLearned, errClicked error
	visits.Go(func() { learned, errLearned = o.playDemo(cmd.Context(), where, bare, learning) })
	visits.Go(func() { clicked, errClicked = o.playDemo(cmd.Context(), where, hinted, clicking) })
	visits.Wait()
	if err := cmp.Or(errWithout, errWith); err != nil {
		return err
	}
	outcome := without.tell(cmd)
	if outcome == nil {
		outcome = with.tell(cmd)
	}
	before, after := without.pages[0], with.pages[0]
	glance := []report.Column{{Title: "first visit, without hints", Page: before}}
	if err := cmp.Or(errLearned, errClicked); err == nil {
		glance = append(glance,
			report.Column{Title: "third visit, with only what was learned", Page: learned.Pages[len(learned.Pages)-1]},
			report.Column{Title: "a click on a prerendered link", Page: clicked.Pages[len(clicked.Pages)-1]})
	} else if outcome == nil {
		complain(cmd, err.Error())
		outcome = exitPageFailed
	}
	r.Pages = append(r.Pages, before, after)
	for _, c := range glance[1:] {
		r.Pages = append(r.Pages, c.Page)
	}
	if outcome == nil {
		if r.Audit, err = o.auditDemo(cmd.Context(), hinted); err != nil {
			return explain(cmd, err)
		}
	}
	if o.json {
		return cmp.Or(r.WriteJSON(cmd.OutOrStdout()), outcome)
	}
	end := max(report.End(before), report.End(after))
	terminal.Waterfall("Without its hints", before, end)
	terminal.Waterfall("With them", after, end)
	terminal.Hints(after)
	terminal.SideBySide(report.Column{Title: "without hints", Page: before}, report.Column{Title: "with hints", Page: after})
	terminal.Glance("It gets faster as you use it", glance...)
	terminal.Gap()
	if r.Audit != nil {
		terminal.Say("Its page /islands.html has no hints yet. This is what forerun audit makes of that:")
		terminal.Gap()
		terminal.Plan(r.Audit)
		terminal.Gap()
	}
	terminal.Say("Now try your own: forerun audit --patch hints.patch FOLDER, or forerun audit URL")
	return outcome
}
