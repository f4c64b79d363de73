package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/internal/lab"
	"github.com/forerun-project/forerun/internal/report"
	"github.com/forerun-project/forerun/net/stack"
)

type loader struct {
	options
	access
	memory
}

func loadCommand() *cobra.Command {
	l := new(loader)
	cmd := &cobra.Command{
		Use:   "load TARGET...",
		Short: "Load pages, and show their timing, waterfall and hint verdicts",
		Long: `Load each target in a new browser, and show its timing, its waterfall and a
verdict for each of its hints.

A target is a URL, an HTML file or a folder. A file or folder is served as
https://site.test/, over real DNS, TCP and TLS on loopback.`,
		Example: `  forerun load example.com
  forerun load --network slow-4g dist/
  forerun load --json --site hosts/ https://www.test/`,
		RunE: l.run,
	}
	l.options.register(cmd, "")
	l.memory.register(cmd)
	l.access.register(cmd)
	return cmd
}

func (l *loader) run(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("load needs a URL, an HTML file or a folder")
	}
	ctx := cmd.Context()
	config, r, err := l.config(cmd)
	if err == nil {
		err = errors.Join(l.access.apply(ctx, &config), l.memory.apply(&config))
	}
	if err != nil {
		return err
	}
	targets := make([]target, len(args))
	for i, arg := range args {
		if targets[i], err = parseTarget(arg); err != nil {
			return err
		}
	}

	var outcome error
	terminal := report.NewTerminal(cmd.OutOrStdout())
	for _, t := range targets {
		v, err := l.load(ctx, config, t)
		if err != nil && len(r.Pages) == 0 {
			return err
		} else if err != nil {
			complain(cmd, err.Error())
			outcome = exitUsage
			break
		}
		for _, page := range v.pages {
			if r.Pages = append(r.Pages, page); l.json {
				continue
			} else if len(r.Pages) > 1 {
				terminal.Gap()
			}
			terminal.Page(r, page)
		}
		if err := v.tell(cmd); err != nil {
			if outcome = err; ctx.Err() != nil {
				break
			}
		}
	}
	return cmp.Or(l.finish(cmd, r, terminal), outcome)
}

// load visits a target in a browser of its own. Its error is about the input, and not about the page.
func (l *loader) load(ctx context.Context, config browser.Config, t target) (visit, error) {
	var open folders
	defer open.close()
	sites, err := open.sites(l.site, t)
	if err != nil {
		return visit{}, err
	}
	if err := l.admit(&config.Network, t.url.NetURL()); err != nil {
		return visit{}, err
	}
	if len(sites) > 0 {
		servers, err := lab.Start(sites, lab.Options{})
		if err != nil {
			return visit{}, err
		}
		defer servers.Close()
		servers.Attach(&config.Network, l.offline)
	}
	v, err := l.visit(ctx, config, t.url.String())

	// What the user supplied for https must not go out in the clear by our own guess.
	secretless := len(l.headers)+len(l.cookies) == 0 && l.user == ""
	if err == nil && t.guessed && secretless && v.pages[0].Navigation.RedirectCount == 0 && (errors.Is(v.failure, stack.ErrRefused) || errors.Is(v.failure, stack.ErrTLS)) {
		return l.visit(ctx, config, t.url.WithScheme("http").String())
	}
	return v, err
}
