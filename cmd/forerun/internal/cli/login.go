package cli

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/thirdparty"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/shaper"
)

// This file plays the journey that a command begins with. It is played once, on the real clock, and nothing of it is measured.
// Each browser after it starts with the cookies and the storage that it has left.

func (a *access) registerJourney(cmd *cobra.Command) {
	cmd.Flags().StringVar(&a.journey, "journey", "", "first take the steps in this `FILE` to sign in, and keep their cookies and storage; with no target, go on from where they end")
}

// endOfJourney stands among the targets for the page where the journey ends. No argument or line can be it.
const endOfJourney = "\x00"

// signInFor is signIn for a command that may have many targets. The first is the journey's site.
// It returns the way to read each.
func (a *access) signInFor(cmd *cobra.Command, o *options, config *browser.Config, targets []string) (read func(string) (target, error), err error) {
	if a.journey == "" || len(targets) == 0 {
		return a.target, nil
	}
	var site target
	if targets[0] != endOfJourney {
		if site, err = a.target(targets[0]); err != nil {
			return nil, err
		}
	}
	site, err = a.signIn(cmd, o, config, site, origin.Origin{})
	return func(text string) (target, error) {
		if text == endOfJourney {
			return site, nil
		}
		return a.target(text)
	}, err
}

// signIn plays the journey, if there is one, and gives config what it has left. otherSide is as in a locator.
// It returns the target, which if it was empty is the page where the journey has ended.
func (a *access) signIn(cmd *cobra.Command, o *options, config *browser.Config, t target, otherSide origin.Origin) (target, error) {
	if a.journey == "" {
		return t, nil
	}
	located := &locator{hosting: &a.hosting, served: t, fixed: t.url != nil, otherSide: otherSide}
	steps, name, err := a.readJourney(cmd, a.journey, located)
	if err != nil {
		return t, err
	}
	if slices.ContainsFunc(steps, func(s journey.Step) bool { return s.Verb == journey.Inspect }) {
		return t, fmt.Errorf("%s: inspect is only for forerun run", name)
	}

	plain := browser.Config{
		Policy: config.Policy, Network: config.Network, Device: config.Device, Sandbox: config.Sandbox,
		AllowPrivate: config.AllowPrivate, ProxyScript: config.ProxyScript, StorageState: config.StorageState,
	}
	plain.Network.Link, plain.Network.Log = shaper.Profile{}, nil
	where, err := a.venue(timing{}, &plain.Network, located.served, nil)
	if err != nil {
		return t, err
	}
	defer where.close()
	outcome, err := journey.Player{Start: a.starter(plain, steps), Timeout: o.timeout}.Play(cmd.Context(), steps)
	if outcome.State != nil {
		a.startWith(outcome.State, config)
	}
	if err := tellJourney(cmd, name, outcome, err); err != nil {
		return t, err
	}
	if len(outcome.Pages) == 0 {
		return t, fmt.Errorf("%s opens no page", name)
	}

	last := outcome.Pages[len(outcome.Pages)-1]
	a.formPages = outcome.FormPages
	if refused := lastRefusal(last); refused != nil && a.isFormPage(last.URL) {
		complain(cmd, fmt.Sprintf("%s has not signed in: %.200s has answered %d", name, refused.Name, refused.ResponseStatus))
		return t, exitPageFailed
	}
	if t.url != nil {
		return t, nil
	}
	if a.isFormPage(last.URL) {
		a.warn(fmt.Sprintf("%s has ended on the page of its form, %.200s, which is measured: name a target if you mean another", name, last.URL))
	}
	t = located.served
	t.url, err = weburl.Parse(last.URL)
	return t, err
}

// lastRefusal returns the last request that a page's scripts have made to its own site, if that was refused.
func lastRefusal(p result.Page) *result.Resource {
	for i, r := range slices.Backward(p.Resources) {
		if r.Destination != "empty" || thirdparty.Is(r.Name, p.URL) {
			continue
		}
		if r.ResponseStatus == http.StatusUnauthorized || r.ResponseStatus == http.StatusForbidden {
			return &p.Resources[i]
		}
		return nil
	}
	return nil
}

// pageName returns a URL without what does not make it another page.
func pageName(url string) string {
	url, _, _ = strings.Cut(url, "?")
	_, url, _ = strings.Cut(url, "://")
	return strings.TrimRight(strings.TrimSuffix(strings.TrimSuffix(url, ".html"), "/index"), "/")
}

func (a *access) isFormPage(url string) bool {
	return slices.ContainsFunc(a.formPages, func(form string) bool { return pageName(form) == pageName(url) })
}

var errSignedOut = errors.New("the journey has not signed in")

// checkSignedIn is for the page that a target has led to. The figures of a login page must not pass for the target's.
func (a *access) checkSignedIn(t target, page result.Page) error {
	asked := t.url.Public()
	switch {
	case a.imported != nil && !a.imported.Has(asked):
		a.warn(fmt.Sprintf("nothing in %s is for %s", strings.TrimSpace(a.storageState+" "+a.cookieFile), t.host()))
	case pageName(page.URL) == pageName(asked):
	case a.isFormPage(page.URL):
		return fmt.Errorf("%w: the site has sent the tab back to %.200s", errSignedOut, page.URL)
	case a.imported != nil:
		a.warn(fmt.Sprintf("%.200s has led to %.200s; if that is a login page, the saved session has ended", asked, page.URL))
	}
	return nil
}
