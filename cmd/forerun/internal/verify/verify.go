// Package verify loads one page in Forerun and in an installed Chromium, from the same servers and over the same modelled link.
// It shows how far Forerun's figures hold for that page, and what a patch gains in Chromium.
package verify

import (
	"context"
	"fmt"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/chromium"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
)

const (
	// settleTime lets Chromium finish starting, so that this does not slow the page.
	settleTime = time.Second

	launchTimeout = time.Minute

	// lazyMargins are those that Chromium has on 4G. It would choose others by its estimate of a link that it cannot see.
	lazyMargins = "--blink-settings=lazyLoadingImageMarginPxUnknown=1250,lazyLoadingFrameMarginPxUnknown=2500"
)

// A Verifier makes the runs.
type Verifier struct {
	// Bench has the page, its servers and the number of runs. Its survey must have been made.
	Bench  *audit.Bench
	Config browser.Config

	// Chromium is the path of its program.
	Chromium string

	// Mapped keeps Chromium out of a network namespace, so that neither browser has HTTP/3 and Chromium makes no lookups.
	// Otherwise the program must have called netns.Init.
	Mapped bool

	// Patch, if set, has the files of a second version of the page.
	Patch *lab.Revision

	version string
}

// NeedsMapping reports whether the page has a host or a port that a network namespace does not reach.
func (v *Verifier) NeedsMapping() (bool, error) {
	servers, err := v.Bench.World.Serve(nil, lab.Revision{})
	if err != nil {
		return false, err
	}
	defer servers.Close()
	return !fitsNamespace(servers), nil
}

// A run is one load in one browser. Of Chromium's page only the paints and the load event are filled in.
type run struct {
	page     result.Page
	requests requestSet // that the servers have seen
	unserved requestSet
	icons    []string
	cpu      time.Duration
}

// A series has the runs of one version of the page.
type series struct {
	revision          lab.Revision
	forerun, chromium []run
}

// Run takes the browsers and the versions in turns, one at a time, so that all find the machine alike.
func (v *Verifier) Run(ctx context.Context) (*Verification, error) {
	all := []*series{{}}
	if v.Patch != nil {
		all = append(all, &series{revision: *v.Patch})
	}
	for n := range v.Bench.Runs {
		for i, s := range all {
			v.Bench.Progress(n*len(all)+i, v.Bench.Runs*len(all))
			if err := v.extend(ctx, s, n); err != nil {
				return nil, err
			}
		}
	}
	lossy := v.Config.Network.Link.Loss > 0
	verification := compare(all[0], lossy)
	verification.Chromium = v.version
	if v.Patch != nil {
		verification.Patch = gainsOf(all[0], all[1], lossy)
	}
	return verification, nil
}

// extend makes the nth run in both browsers.
func (v *Verifier) extend(ctx context.Context, s *series, n int) error {
	ours, err := v.inForerun(ctx, s.revision, n)
	if err != nil {
		return err
	}
	theirs, err := v.inChromium(ctx, s.revision, n)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	} else if err != nil {
		return err
	}
	if url := keyOf(theirs.page.URL); url != keyOf(ours.page.URL) && url != keyOf(ours.page.Navigation.Name) {
		return fmt.Errorf("%.200s has gone on to %.200s in Chromium, so the two cannot be compared: verify that page, or pass a shorter --linger",
			ours.page.URL, theirs.page.URL)
	}
	s.forerun, s.chromium = append(s.forerun, ours), append(s.chromium, theirs)
	return nil
}

func (v *Verifier) inForerun(ctx context.Context, revision lab.Revision, n int) (r run, err error) {
	config := v.Config
	config.Renderers = nil // a process that has been kept would hide its cost
	config.Policy.HTTP.NoHTTP3 = v.Mapped
	log := v.observe()
	if r.page, r.cpu, err = v.Bench.Once(ctx, config, revision, n); err != nil {
		return r, err
	}
	var urls []string
	for _, resource := range r.page.Resources {
		urls = append(urls, resource.Name)
	}
	r.requests, r.unserved = log.requests(), v.unserved(urls)
	return r, nil
}

func (v *Verifier) inChromium(ctx context.Context, revision lab.Revision, n int) (run, error) {
	log := v.observe()
	servers, err := v.Bench.World.Serve(nil, revision)
	if err != nil {
		return run{}, err
	}
	defer servers.Close()
	link := v.Config.Network.Link
	link.Seed += uint64(n)
	way := newGateway(servers, link)
	defer way.close()
	b, err := v.launch(ctx, way)
	if err != nil {
		return run{}, err
	}
	defer b.Close()
	v.version = b.Version

	account, err := v.visit(ctx, b)
	if err != nil {
		return run{}, &audit.LoadError{URL: v.Bench.URL, Err: fmt.Errorf("in Chromium: %w", err)}
	}
	r := run{page: pageOf(account), requests: log.requests(), unserved: v.unserved(account.Resources), icons: account.Icons}
	r.cpu, err = b.CPUTime(ctx)
	return r, err
}

func (v *Verifier) launch(ctx context.Context, way *gateway) (*chromium.Browser, error) {
	options := chromium.Options{
		Path:     v.Chromium,
		Flags:    []string{chromium.Trust(way.lab.Authority.Pin()), lazyMargins},
		Device:   v.Config.Device,
		Slowdown: v.Bench.World.CPU,
	}
	if !v.Mapped {
		way.enclose(&options)
	} else if err := way.mapHosts(&options); err != nil {
		return nil, err
	}
	ctx, cancel := wait.WithTimeout(ctx, launchTimeout)
	defer cancel()
	return chromium.Launch(ctx, options)
}

// visit watches the page for as long as the bench does.
func (v *Verifier) visit(ctx context.Context, b *chromium.Browser) (chromium.Account, error) {
	wait.Sleep(ctx, settleTime)
	loading, cancel := wait.WithTimeout(ctx, v.Bench.Timeout)
	defer cancel()
	if err := b.Open(loading, v.Bench.URL); err != nil {
		return chromium.Account{}, err
	}
	wait.Sleep(ctx, v.Bench.Linger)
	reading, cancel := wait.WithTimeout(ctx, v.Bench.Timeout)
	defer cancel()
	return b.Account(reading)
}

func pageOf(a chromium.Account) result.Page {
	page := result.Page{URL: a.URL}
	page.Navigation.LoadEventStart = result.Millis(a.Load)
	page.Paint = result.Paint{
		FirstContentfulPaint:   result.Millis(a.FCP),
		LargestContentfulPaint: result.Millis(a.LCP),
		Element:                a.Element,
		URL:                    a.Image,
		Size:                   a.Size,
	}
	return page
}
