package replay

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/stack"
)

// A Recorder is the way to the real network.
type Recorder struct {
	// Reaches reports whether the user lets a host be reached at all.
	Reaches func(host string) bool

	// Connect adds the folders to a network, on the real clock.
	Connect func(*stack.Config) (stop func(), err error)

	// Tape, if set, gets the recording, which is then made even if the folders would do.
	Tape *trace.Tape
}

// settle makes the recording if one is needed. It reports true if the play that has shown it to be needless can count.
func (w *World) settle(ctx context.Context, config browser.Config, play Play) (played bool, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.settled {
		return false, nil
	}
	if w.Recording != nil || w.Recorder == nil {
		w.settled = true
		return false, nil
	}
	if w.Recorder.Tape == nil {
		outside, err := w.try(ctx, config, play)
		if !outside {
			w.settled = true
			return config.Profile == "" && config.Network.Log == nil, err
		}
	}
	if err := w.record(ctx, config, play); err != nil {
		return false, err
	}
	w.settled = true
	return false, nil
}

var errOutside = errors.New("the page needs a host that no folder serves")

// try plays with the folders alone, and stops at the first sign of another host. It leaves the profile and the log as they are.
func (w *World) try(ctx context.Context, config browser.Config, play Play) (outside bool, err error) {
	remove, err := useCopyOfProfile(&config)
	if err != nil {
		return false, err
	}
	defer remove()
	var found atomic.Bool
	config.Network.Log = new(netlog.Log)
	err = w.PlayRevised(ctx, config, lab.Revision{}, func(ctx context.Context, config browser.Config) error {
		ctx, cancel := context.WithCancelCause(ctx)
		defer cancel(nil)
		defer config.Network.Log.Observe(func(e netlog.Entry) {
			if host := hostNeeded(e.Event); host != "" && w.Folders[host] == nil && w.Recorder.Reaches(host) {
				found.Store(true)
				cancel(errOutside)
			}
		})()
		return play(ctx, config)
	})
	return found.Load(), err
}

// hostNeeded returns the host that an event shows a page to need, or "". The hosts of its links do not count.
func hostNeeded(event netlog.Event) string {
	switch event := event.(type) {
	case netlog.RequestStarted:
		return hostOf(event.URL)
	case pagelog.HintSeen:
		if event.Place.Kind != pagelog.InAnchor {
			return event.Origin.Host
		}
	}
	return ""
}

func hostOf(url string) string {
	if u, err := weburl.Parse(url); err == nil && u.IsHTTP() {
		return u.Origin().Host
	}
	return ""
}

// record plays on the real clock, with no modelled link.
func (w *World) record(ctx context.Context, config browser.Config, play Play) error {
	remove, err := useCopyOfProfile(&config)
	if err != nil {
		return err
	}
	defer remove()
	stop, err := w.Recorder.Connect(&config.Network)
	if err != nil {
		return err
	}
	defer stop()
	tape := w.Recorder.Tape
	if tape == nil {
		tape = trace.NewTape()
	}
	config.Network.Link = shaper.Profile{}
	config.Network.Log = tape.Log
	config.Network.LogBodies = true
	if err := play(ctx, config); err != nil {
		return err
	}
	w.Recording = har.From(tape.Trace(), "", trace.Redactor{}, true)
	return nil
}

// useCopyOfProfile is for a play that does not count, so that the one that does finds the profile as the user gave it.
func useCopyOfProfile(config *browser.Config) (remove func(), err error) {
	if config.Profile == "" {
		return func() {}, nil
	}
	folder, err := os.MkdirTemp("", "forerun-profile")
	if err != nil {
		return nil, fmt.Errorf("cannot copy the profile: %w", err)
	}
	remove = func() { os.RemoveAll(folder) }
	if _, err := os.Stat(config.Profile); !errors.Is(err, fs.ErrNotExist) {
		if err := os.CopyFS(folder, os.DirFS(config.Profile)); err != nil {
			remove()
			return nil, fmt.Errorf("cannot copy the profile %s: %w", config.Profile, err)
		}
	}
	config.Profile = folder
	return remove, nil
}
