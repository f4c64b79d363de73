package cli

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/diff"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

type differ struct {
	measurer
	timeThreshold, sizeThreshold string
	pages                        []string
	reportOnly                   bool
}

// A siteVersion is one side of a diff: a site, and the way to it.
type siteVersion struct {
	access
	name   string // for messages
	target target
	config browser.Config
}

func diffCommand() *cobra.Command {
	d := new(differ)
	cmd := &cobra.Command{
		Use:   "diff BEFORE AFTER",
		Short: "Show how a page has changed between two builds, and fail if it is slower",
		Long: `Load a page in two versions, and show how its milestones, its bytes, its requests and its hints have changed. Each version is a folder, an HTML file, a URL or a recording. Files are matched across the hashes in their names.

It exits with 1 if LCP, FCP or load is later, or the page is larger, by more than a threshold; if the largest image is asked for that much later because it has become lazy; or if a file or a script that the page needs has begun to fail.`,
		Example: `  forerun diff main/dist dist
  forerun diff --page / --page /blog/ --markdown comment.md main/dist dist
  forerun diff --threshold 200ms,5% example.com preview.example.com`,
		RunE: func(cmd *cobra.Command, args []string) error { return explain(cmd, d.run(cmd, args)) },
	}
	f := cmd.Flags()
	f.StringArrayVar(&d.pages, "page", nil, "compare the page at this `PATH` of both sites; it may be repeated")
	f.StringVar(&d.timeThreshold, "threshold", diff.DefaultTime, "a milestone may be later by this `LIMIT`: a time, a percentage, or whichever of both is more")
	f.StringVar(&d.sizeThreshold, "size-threshold", diff.DefaultSize, "the same `LIMIT` for all the page's bytes")
	registerReportOnly(cmd, &d.reportOnly)
	d.register(cmd, 5)
	d.documents.register(cmd)
	d.registerForSites(cmd)
	d.registerJourney(cmd)
	return cmd
}

func (d *differ) thresholds() (t diff.Thresholds, err error) {
	if t.Time, err = diff.ParseThreshold(d.timeThreshold, budget.Millis); err != nil {
		return t, fmt.Errorf("--threshold %s: %w", d.timeThreshold, err)
	}
	if t.Size, err = diff.ParseThreshold(d.sizeThreshold, budget.Bytes); err != nil {
		return t, fmt.Errorf("--size-threshold %s: %w", d.sizeThreshold, err)
	}
	return t, nil
}

func (d *differ) run(cmd *cobra.Command, args []string) error {
	if len(args) != 2 {
		return errors.New("diff needs two versions of a site, the earlier first: folders, HTML files, URLs or recordings")
	}
	thresholds, err := d.thresholds()
	if err != nil {
		return err
	}
	config, err := d.prepare(cmd)
	if err != nil {
		return err
	}
	before, after, err := d.versions(cmd, config, args)
	if err != nil {
		return err
	}
	paths := d.pages
	if paths == nil {
		paths = []string{""}
	}
	r := d.report
	r.Thresholds = &thresholds
	var outcome exitCode
	for i, path := range paths {
		d.countPage(i, len(paths))
		changed, err := d.diffPage(cmd, before, after, path, thresholds)
		if failure, ok := errors.AsType[*sideError](err); ok && cmd.Context().Err() == nil {
			changed = &diff.Diff{Before: failure.URL, After: failure.URL, NotCompared: failure.Error()}
			if !failure.isNewPage {
				complain(cmd, failure.Error()+wayOut(failure))
				outcome = exitPageFailed
			}
		} else if err != nil {
			return err
		} else {
			r.Pages = append(r.Pages, changed.BeforePage, changed.AfterPage)
		}
		r.Diffs = append(r.Diffs, changed)
	}
	if err := d.publish(cmd, (*report.Terminal).Diffs); err != nil {
		return err
	}
	for _, changed := range r.Diffs {
		if changed.Regressed {
			complain(cmd, fmt.Sprintf("%.200s has regressed: %s", changed.After, report.Regression(changed)))
		}
		outcome = max(outcome, exitFor(changed.Regressed, d.reportOnly))
	}
	return outcome.orNil()
}

// A sideError is a page that did not load in one version.
type sideError struct {
	*audit.LoadError
	version   string
	isNewPage bool // it was asked for with --page, and only the earlier version lacks it
}

func (e *sideError) Error() string {
	if e.isNewPage {
		return "the page is new, since " + e.version + " does not have it"
	}
	return fmt.Sprintf("in %s, %v", e.version, e.LoadError)
}

// blame names the version in the error of a page that did not load.
func (v *siteVersion) blame(err error) error {
	if failure, ok := errors.AsType[*audit.LoadError](err); ok && !errors.Is(err, browser.ErrNoSandbox) {
		return &sideError{LoadError: failure, version: v.name}
	}
	return err
}

// versions opens both, and signs in to each.
func (d *differ) versions(cmd *cobra.Command, config browser.Config, args []string) (before, after *siteVersion, err error) {
	if before, err = d.version(config, "the earlier version", args[0]); err != nil {
		return nil, nil, err
	}
	if after, err = d.version(config, "the later version", args[1]); err != nil {
		return nil, nil, err
	}
	if before.target.folder+after.target.folder == "" && (d.base != "/" || d.spa) {
		return nil, nil, errors.New("--base and --spa are for folders")
	}
	for _, pair := range [][2]*siteVersion{{before, after}, {after, before}} {
		v, other := pair[0], pair[1]
		if _, err := v.signIn(cmd, &d.options, &v.config, v.target, other.target.url.Origin()); err != nil {
			return nil, nil, err
		}
	}
	return before, after, nil
}

func (d *differ) version(config browser.Config, name, text string) (v *siteVersion, err error) {
	v = &siteVersion{access: d.access, name: name, config: config}
	if har.IsName(text) && !strings.Contains(text, "://") {
		if err := v.openRecording(text); err != nil {
			return nil, err
		}
		text = v.recording.FirstURL()
	}
	if v.target, err = parseTarget(text); err == nil && v.target.folder != "" {
		v.target.url, err = localURL(v.base, v.target.page)
	}
	return v, err
}

// stage takes the path of one of its pages, or "" for the target itself. The caller must close it.
func (d *differ) stage(cmd *cobra.Command, v *siteVersion, path string) (s *stage, err error) {
	t := v.target
	if path != "" {
		if t.url, err = v.pageOf(t, "/"+strings.TrimLeft(path, "/")); err != nil || strings.Contains(path, "://") {
			return nil, fmt.Errorf("--page %s: want a path, such as /blog/", path)
		}
	}
	if s, err = d.open(cmd.Context(), &v.access, v.config, t, false); err != nil {
		return nil, v.blame(err)
	}
	if misplaced := v.noteMisplaced(new(s.survey.Page), t, s.where.sites); misplaced != "" {
		s.close()
		return nil, fmt.Errorf("the figures of %s would not be the site's: %s (in place of --root, diff takes the site's top folder and --page)", t.folder, misplaced)
	}
	return s, nil
}

func (d *differ) diffPage(cmd *cobra.Command, before, after *siteVersion, path string, thresholds diff.Thresholds) (*diff.Diff, error) {
	second, err := d.stage(cmd, after, path)
	if err != nil {
		return nil, err
	}
	defer second.close()
	first, err := d.stage(cmd, before, path)
	if failure, ok := errors.AsType[*sideError](err); ok && path != "" {
		status, _ := errors.AsType[*browser.StatusError](failure.Err)
		failure.isNewPage = status != nil && status.Status == http.StatusNotFound
	}
	if err != nil {
		return nil, err
	}
	defer first.close()
	second.where.world.TakeWaitsFrom(first.where.world, second.survey.Page.URL, first.survey.Page.URL)

	var sides [2]diff.Side
	for i, s := range []*stage{first, second} {
		sides[i].Lossy = s.config.Network.Link.Loss > 0
		if sides[i].Runs, err = s.bench.Repeat(cmd.Context(), s.config); err != nil {
			return nil, err
		}
	}
	changed := diff.Of(sides[0], sides[1], thresholds)
	changed.Remarks = append(changed.Remarks, remarksOnServers(before.target, after.target, changed)...)
	return changed, nil
}

// remarksOnServers says where a difference may be the servers' and not the builds'.
func remarksOnServers(before, after target, changed *diff.Diff) []string {
	wait := func(p result.Page) float64 {
		return float64(p.Navigation.FinalResponseHeadersStart - p.Navigation.RequestStart)
	}
	from, to := wait(changed.BeforePage), wait(changed.AfterPage)
	switch {
	case (before.folder == "") != (after.folder == ""):
		return []string{"Only one version is a folder, so the differences include those between its host and Forerun's own server."}
	case before.folder == "" && math.Abs(to-from) > har.Jitter:
		return []string{fmt.Sprintf("The wait for the document was %.0f ms, and is now %.0f ms. Each rests on one recorded visit, and may be chance.", from, to)}
	}
	return nil
}
