// Package replay runs browsers on the virtual clock. That cannot wait for a real network, so their servers are the lab's:
// folders as they are, and a recording of all other hosts, which is made when a page first turns out to need one.
package replay

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"sync"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/net/virtual"
)

// A Play does something in browsers of the given configuration. It may be called several times, and its last call counts.
// The call that is recorded is [Live].
type Play func(context.Context, browser.Config) error

// Live reports whether a play is on the real clock. In a world without RealClock it is then being recorded.
func Live(config browser.Config) bool { return config.Network.Clock == nil }

// ErrNothingToReplay is for a live play to return if its page did not load. It is then the last.
var ErrNothingToReplay = errors.New("the page did not load, so there is nothing to replay")

// A World is the servers of one target. It is safe for concurrent use.
type World struct {
	// Folders are served as they are. Recording, if set, answers for other hosts, and then none is made.
	Folders   lab.Sites
	Recording *har.Archive

	// Recorder, if set, is how a recording can be made.
	Recorder *Recorder

	// RealClock has the plays wait for their links. Their servers are the lab's all the same.
	RealClock bool

	NoPriorities bool // as in the lab's options
	CPU          float64

	// Observe is as in the lab's options. It may be set between plays.
	Observe func(*http.Request)

	mu      sync.Mutex // held until it is settled
	settled bool       // it is known whether a recording is needed
}

// Play calls play with new servers, on a new virtual clock. The first time, it finds out whether that needs a recording, and makes one.
func (w *World) Play(ctx context.Context, config browser.Config, play Play) error {
	played, err := w.settle(ctx, config, play)
	if played || err != nil {
		return err
	}
	return w.PlayRevised(ctx, config, lab.Revision{}, play)
}

// servers joins the folders and the recording, for one run.
func (w *World) servers() (sites lab.Sites, options lab.Options) {
	sites = lab.Sites{}
	if w.Recording != nil {
		sites, options = w.Recording.LabForOneRun()
	}
	maps.Copy(sites, w.Folders)
	options.NoPriorities = w.NoPriorities
	return sites, options
}

// Site returns the one that answers for a host, or nil if none does that can be revised.
func (w *World) Site(host string) lab.Revisable {
	sites, _ := w.servers()
	site, _ := sites[host].(lab.Revisable)
	return site
}

// TakeWaitsFrom has the recorded servers wait as long as those of another world do, as far as they differ by chance.
// Both must have been played, and neither may be playing. Each has the URL of its page.
func (w *World) TakeWaitsFrom(other *World, page, othersPage string) {
	own, ownErr := weburl.Parse(page)
	others, othersErr := weburl.Parse(othersPage)
	if w.Recording != nil && other.Recording != nil && ownErr == nil && othersErr == nil {
		w.Recording = w.Recording.WithWaitsOf(other.Recording, own, others)
	}
}

// start returns the date at first. It is fixed, unless there is something that has dates of its own.
func (w *World) start(config browser.Config) time.Time {
	switch {
	case config.Profile != "":
		return time.Now()
	case w.Recording != nil:
		return cmp.Or(w.Recording.Started(func(host string) bool { return w.Folders[host] == nil }), virtual.Epoch)
	}
	return virtual.Epoch
}

// Serve starts the servers for one run, which the caller must close. A nil clock is the real one. A Play must have come first.
func (w *World) Serve(clock *virtual.Clock, revision lab.Revision) (*lab.Lab, error) {
	sites, options := w.servers()
	options.Clock, options.Protocol = clock, revision.Protocol
	options.Observe = w.Observe
	return lab.Start(sites.Revised(revision), options)
}

// PlayRevised is Play with changes to the sites. It makes no recording, so a Play must have come first.
func (w *World) PlayRevised(ctx context.Context, config browser.Config, revision lab.Revision, play Play) error {
	given := config.Network
	run := func(ctx context.Context, clock *virtual.Clock) error {
		servers, err := w.Serve(clock, revision)
		if err != nil {
			return err
		}
		defer servers.Close()

		// Nothing leaves the process, and so nothing needs a proxy or a name server.
		config.ProxyScript = ""
		config.Network = stack.Config{Clock: clock, Link: given.Link, UserAgent: given.UserAgent, Log: given.Log, LogBodies: given.LogBodies}
		servers.Attach(&config.Network, true)
		return play(ctx, config)
	}
	if w.RealClock {
		return run(ctx, nil)
	}
	return virtual.Run(ctx, virtual.Options{Start: w.start(config), CPU: w.CPU, Seed: given.Link.Seed}, run)
}
