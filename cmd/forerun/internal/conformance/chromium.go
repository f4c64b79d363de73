package conformance

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/chromium"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/netns"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
	"github.com/forerun-project/forerun/prerender"
)

// An Installed is a Chromium on this machine.
type Installed struct {
	Path string

	// Mapped gives it the lab's ports by --host-resolver-rules, which hides its lookups.
	// Otherwise it runs in a network namespace, for which the program must have called [netns.Init].
	Mapped bool

	version atomic.Pointer[string]
}

// Version returns what it has called itself, or "" if it has not run.
func (i *Installed) Version() string { return *cmp.Or(i.version.Load(), new("")) }

func (*Installed) subject() Subject { return Chromium }

func (*Installed) quiet() time.Duration { return 700 * time.Millisecond }

var gestures = map[journey.Verb]chromium.Gesture{journey.Hover: chromium.Hover, journey.Press: chromium.Press, journey.Click: chromium.Click}

func (i *Installed) refuse(c *Case, s script) (Status, string) {
	for _, step := range s.steps {
		switch v := step.Verb; {
		case v.Edits(), v == journey.Type, v == journey.Enter, v == journey.Restart, v == journey.ExtensionFetch, v == journey.Clear && step.Text != "cache":
			return Unobservable, fmt.Sprintf("DevTools has nothing for the step %q.", strings.TrimSpace(string(v)+" "+step.Text))
		}
	}
	switch {
	case c.setup.first != "":
		return Inapplicable, fmt.Sprintf("Only Forerun can be told %q.", c.setup.first)
	case s.needs(kindCPU):
		return Unobservable, "DevTools does not tell a prerender's process."
	case i.Mapped && (s.needs(kindDNS) || s.needs(kindAnswer)):
		return Unobservable, "Outside a network namespace its lookups cannot be seen."
	case i.Mapped && c.offersHTTP3():
		return Unobservable, "Outside a network namespace it cannot reach the lab by QUIC."
	}
	return "", ""
}

func (i *Installed) start(ctx context.Context, c *Case, _ script, stage *stage) (session, error) {
	options := chromium.Options{Path: i.Path, Flags: []string{chromium.Trust(stage.lab.Authority.Pin())}}
	if c.offersHTTP3() {
		options.QUICHosts = c.hosts
	}
	if i.Mapped {
		routes, err := doorsOf(c.hosts, stage.lab)
		if err != nil {
			return nil, err
		}
		options.Flags = append(options.Flags, chromium.ResolverRules(routes))
	} else {
		options.Start = func(cmd *exec.Cmd) error {
			sockets, err := netns.Start(cmd, lab.Addresses)
			if err != nil {
				return err
			}
			return stage.lab.ServeOn(sockets.HTTP, sockets.HTTPS, sockets.DNS, sockets.QUIC)
		}
	}
	ctx, cancel := wait.WithTimeout(ctx, max(time.Minute, stage.timeout))
	defer cancel()
	b, err := chromium.Launch(ctx, options)
	if err != nil {
		return nil, err
	}
	i.version.Store(&b.Version)
	return chromiumSession{b}, nil
}

// doorsOf returns the ports on loopback that stand for ports 80 and 443 of some hosts.
func doorsOf(hosts []string, servers *lab.Lab) (routes map[string]netip.AddrPort, err error) {
	routes = map[string]netip.AddrPort{}
	for _, host := range hosts {
		for port, secure := range map[string]bool{":80": false, ":443": true} {
			if routes[host+port], err = servers.Door(host, secure); err != nil {
				return nil, err
			}
		}
	}
	return routes, nil
}

type chromiumSession struct{ *chromium.Browser }

func (s chromiumSession) take(ctx context.Context, step journey.Step) error {
	switch step.Verb {
	case journey.Open:
		return s.Open(ctx, step.URL.String())
	case journey.Reload:
		return s.Reload(ctx)
	case journey.NewTab:
		return s.NewTab(ctx)
	case journey.Clear:
		return s.ClearCache(ctx)
	case journey.Scroll:
		return s.Scroll(ctx, step.Text, step.Distance)
	case journey.Wait:
		wait.Sleep(ctx, step.Duration)
		return nil
	}
	return s.Point(ctx, step.Text, gestures[step.Verb])
}

func (chromiumSession) settle(context.Context) {}

func (s chromiumSession) close() { s.Close() }

// reasons has Forerun's names for Chromium's. Any other is given as it comes.
var reasons = map[string]prerender.Reason{
	"Activated": prerender.Used, "TriggerDestroyed": prerender.Left, "OtherPrerenderedPageActivated": prerender.Left,
	"CrossSiteNavigationInInitialNavigation": prerender.CrossSite, "CrossSiteRedirectInInitialNavigation": prerender.CrossSite,
	"NavigationBadHttpStatus": prerender.Status, "LoginAuthRequested": prerender.Auth,
	"NavigationRequestNetworkError": prerender.Failed, "Download": prerender.Failed,
	"CrossSiteNavigationInMainFrameNavigation":                 prerender.Navigation,
	"SameSiteCrossOriginNavigationNotOptInInInitialNavigation": prerender.NoConsent,
	"MaxNumOfRunningEagerPrerendersExceeded":                   prerender.TooMany, "MemoryLimitExceeded": prerender.Memory,
}

func (s chromiumSession) report() (events []Event) {
	for _, p := range s.Prerenders() {
		events = append(events, prerenderEvent(p.URL, cmp.Or(string(reasons[string(p.Status)]), string(p.Status))))
	}
	return events
}
