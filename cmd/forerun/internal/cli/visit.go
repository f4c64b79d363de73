package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/proxy"
	"github.com/forerun-project/forerun/net/stack"
)

// A visit is the outcome of opening one URL.
type visit struct {
	pages   []result.Page
	clock   report.Clock
	failure error  // why the last page did not load
	unsaved error  // what the profile could not keep
	warning string // about one that did

	misplaced string // why the last page has not found its own files, if a flag would help
}

// visit loads url in a new browser. Its error is about the browser, and not about the page.
// closing, if set, gets a last look at it.
func (o *options) visit(ctx context.Context, config browser.Config, url string, closing func(*browser.Browser)) (visit, error) {
	b, err := browser.New(config)
	if err != nil {
		return visit{}, err
	}
	defer b.Close()

	loading, cancel := wait.WithTimeout(ctx, o.timeout)
	defer cancel()
	tab := b.NewTab()
	page, err := tab.Navigate(loading, url)
	if page == nil {
		return visit{}, err
	} else if errors.Is(err, browser.ErrNoSandbox) {
		return visit{}, noSandbox(err)
	}
	switch {
	case !hasLoaded(err):
	case o.linger == 0:
		page, err = tab.WaitPaints(loading)
	default:
		page, err = tab.WaitIdle(loading)
	}
	if hasLoaded(err) && o.linger > 0 {
		wait.Sleep(ctx, o.linger)
		lingering, cancel := wait.WithTimeout(ctx, o.timeout)
		defer cancel()
		page, err = tab.WaitPaints(lingering)
	}

	v, last := visit{failure: err, clock: clockOf(config)}, page.Report()
	if errors.Is(err, wait.ErrTimedOut) && last.Navigation.LoadEventEnd > 0 {
		v.failure, v.warning = nil, fmt.Sprintf("the page loaded, but was still busy after %v", o.timeout)
		if last.Status >= http.StatusBadRequest {
			v.failure = &browser.StatusError{Status: last.Status}
		}
	} else if errors.Is(err, wait.ErrTimedOut) {
		v.failure = fmt.Errorf("%w %s", err, awaited(last, err.Error()))
	}
	if v.failure != nil {
		last.Error = v.failure.Error()
	}
	for v.pages = append(v.pages, last); page.From() != nil; page = page.From() {
		v.pages = slices.Insert(v.pages, 0, page.From().Report())
	}
	if closing != nil {
		closing(b)
	}
	v.unsaved = b.Close()
	return v, nil
}

func clockOf(config browser.Config) report.Clock {
	if replay.Live(config) {
		return report.RealClock
	}
	return report.VirtualClock
}

func noSandbox(err error) error {
	return fmt.Errorf("%w: pass --no-sandbox to load pages that you trust without it", err)
}

// hasLoaded reports whether the error of a navigation, if there is one, is only that the page is an error page.
func hasLoaded(err error) bool {
	_, errorPage := errors.AsType[*browser.StatusError](err)
	return err == nil || errorPage
}

// awaited says what a page was waiting for when it was stopped with the given reason.
func awaited(p result.Page, reason string) string {
	switch n := p.Navigation; {
	case n.Error == reason && n.ConnectStart == 0 && p.Status == 0:
		return "while looking up the host"
	case n.Error == reason && n.RequestStart == 0:
		return "while connecting"
	case n.Error == reason && p.Status == 0:
		return "waiting for the server's response"
	case n.Error == reason:
		return "because the document's body never ended"
	}
	var names []string
	for _, r := range p.Resources {
		if r.Error == reason {
			names = append(names, r.Name)
		}
	}
	switch len(names) {
	case 0:
		return "waiting for the renderer"
	case 1:
		return fmt.Sprintf("waiting for %.200s", names[0])
	}
	return fmt.Sprintf("waiting for %.200s and %d more", names[0], len(names)-1)
}

// tell prints what went wrong, if anything, and returns the exit code for it.
func (v visit) tell(cmd *cobra.Command) error {
	if v.unsaved != nil {
		complain(cmd, v.unsaved.Error())
	}
	url := v.pages[len(v.pages)-1].Navigation.Name
	switch {
	case errors.Is(v.failure, errInterrupted):
		complain(cmd, errInterrupted.Error())
		return exitInterrupted
	case v.failure != nil:
		complain(cmd, fmt.Sprintf("%.200s did not load: %v%s", url, v.failure, wayOut(v.failure)))
		if v.misplaced != "" {
			complain(cmd, v.misplaced)
		}
		return exitPageFailed
	case v.warning != "":
		complain(cmd, fmt.Sprintf("%.200s: %s", url, v.warning))
	}
	return nil
}

// wayOut names the flag that would help, if there is one.
func wayOut(err error) string {
	status, _ := errors.AsType[*browser.StatusError](err)
	switch {
	case errors.Is(err, stack.ErrCertificate):
		return "; pass --ca-file, or --insecure to skip the check"
	case strings.Contains(err.Error(), "tls: certificate required"), strings.Contains(err.Error(), "tls: bad certificate"), strings.Contains(err.Error(), "tls: unknown certificate"):
		return "; the server wants a client certificate that it trusts: check --cert and --key"
	case errors.Is(err, pool.ErrNotPublic):
		return "; pass --allow-private to let it"
	case errors.Is(err, stack.ErrOffline):
		return "; drop --offline, or serve the host with --root or --site"
	case errors.Is(err, proxy.ErrCredentials), status != nil && status.Status == 407:
		return "; pass --proxy http://name:password@host:port"
	case status != nil && status.Status == 401:
		return "; check --user name:password, or what else is to sign in"
	}
	return ""
}
