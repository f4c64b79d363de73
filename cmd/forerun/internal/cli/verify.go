package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/netns"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/verify"
)

// forerunsOwnFlags change the browser in ways that Chromium cannot be told of, so verify does not take them.
var forerunsOwnFlags = []string{"clock", "policy", "set", "no-scripts", "metered", "block", "disable-extensions-http-throttling"}

// chromiumRuns is how many runs give an interval that is of use, and leastChromiumRuns how many give one at all.
const chromiumRuns, leastChromiumRuns = 5, 3

type verifier struct {
	measurer
	peer
	patch string
}

func verifyCommand() *cobra.Command {
	v := new(verifier)
	cmd := &cobra.Command{
		Use:   "verify TARGET",
		Short: "Load a page in Forerun and in the installed Chromium, and show where they differ",
		Long: `Load the target in Forerun and in the installed Chromium or Chrome, from the same files or
the same recording and over the same modelled link. It shows the milestones, the largest
element, the requests that differ and the CPU time. With --patch it also shows what
that patch gains in each browser. The folder itself is not changed.

Chromium runs on the real clock, so leave the machine idle meanwhile.`,
		Example: `  forerun verify dist/
  forerun verify --patch hints.patch dist/
  forerun verify --device mobile example.com`,
		RunE: func(cmd *cobra.Command, args []string) error { return explain(cmd, v.run(cmd, args)) },
	}
	f := cmd.Flags()
	f.StringVar(&v.patch, "patch", "", "also load the page with the unified diff in this `FILE` applied, such as audit writes")
	v.peer.register(cmd)
	v.measurer.register(cmd, chromiumRuns)
	v.access.register(cmd)
	v.registerJourney(cmd)
	f.Lookup("runs").Usage = "load the page `N` times in each browser"
	f.Lookup("cpu").Usage = "make all work `N` times slower in both browsers; Lighthouse's phone is 4"
	f.Lookup("linger").Usage = fmt.Sprintf("watch the page for this long after it has loaded (default %v)", watchTime)
	for _, name := range forerunsOwnFlags {
		f.Lookup(name).Hidden = true
	}
	return cmd
}

func (v *verifier) checkFlags(cmd *cobra.Command) error {
	for _, name := range forerunsOwnFlags {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("verify does not take --%s, since Chromium could not follow it", name)
		}
	}
	if v.runs < leastChromiumRuns {
		return fmt.Errorf("--runs must be at least %d, since Chromium's times differ from run to run", leastChromiumRuns)
	}
	if v.cpu < 1 {
		return errors.New("--cpu must be at least 1, since Chromium cannot be made faster")
	}
	if !cmd.Flags().Changed("linger") {
		v.linger = watchTime
	}
	return nil
}

func (v *verifier) run(cmd *cobra.Command, args []string) error {
	if err := v.checkFlags(cmd); err != nil {
		return err
	}
	runs := v.runs // for which the virtual clock has a default of its own
	if err := v.find(); err != nil {
		return err
	}
	var unified []byte
	if v.patch != "" {
		var err error
		if unified, err = os.ReadFile(v.patch); err != nil {
			return fmt.Errorf("--patch %w", plainPathError(err))
		}
	}
	s, err := v.openTarget(cmd, args)
	if err != nil {
		return err
	}
	defer s.close()
	s.bench.Runs = runs
	runner := &verify.Verifier{Bench: s.bench, Config: s.config, Chromium: v.program}
	if v.patch != "" {
		if runner.Patch, err = revisionOf(unified, v.folderOf(s)); err != nil {
			return fmt.Errorf("--patch %s: %w", v.patch, err)
		}
	}
	if err := v.chooseNetwork(runner); err != nil {
		return err
	}
	if asked := s.target.url; asked.String() != s.bench.URL {
		v.warn(fmt.Sprintf("%.200s leads to %.200s, which is the page that is measured", asked.Public(), s.survey.Page.URL))
	}
	if misplaced := v.noteMisplaced(&s.survey.Page, s.target, s.where.sites); misplaced != "" {
		v.warn("these figures are not the site's: " + misplaced)
	}
	v.report.Verification, err = runner.Run(cmd.Context())
	v.progress.clear()
	if err != nil {
		return err
	}
	v.report.Pages = append(v.report.Pages, v.report.Verification.Page)
	return v.publish(cmd, (*report.Terminal).Verification)
}

// chooseNetwork gives Chromium a namespace where it can have one, and warns of what it will not show.
func (v *verifier) chooseNetwork(runner *verify.Verifier) error {
	needsMapping, err := runner.NeedsMapping()
	if err != nil {
		return err
	}
	var reason string
	if v.noNamespace {
		reason = "--no-namespace was given"
	} else if needsMapping {
		reason = "the page uses localhost, an IP address or an unusual port"
	} else if err := netns.Check(); err != nil {
		reason = err.Error()
	}
	runner.Mapped = reason != ""
	if runner.Mapped {
		v.warn("Chromium runs without a network of its own (" + reason + "), so dns-prefetch gains nothing in it, and neither browser uses HTTP/3")
	}
	if v.isShell() {
		v.warn("the headless shell ignores dns-prefetch and preconnect, which the full Chromium follows")
	}
	return nil
}

// revisionOf applies a patch to a copy of a folder's files. The folder is "" for a page that comes from none.
func revisionOf(unified []byte, folder string) (*lab.Revision, error) {
	if folder == "" {
		return nil, errors.New("a patch is for a folder's files, and this page comes from none: name its folder as the target, or with --root")
	}
	if len(unified) == 0 {
		return nil, errors.New("it is empty, as the patch of an audit that has found no plan is")
	}
	files, err := patch.Apply(unified, os.DirFS(folder))
	if err != nil {
		return nil, err
	}
	revision := &lab.Revision{Files: map[string][]byte{}}
	for name, data := range files {
		path := filepath.Join(folder, filepath.FromSlash(name))
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) && filepath.Base(path) != "_headers" {
			return nil, fmt.Errorf("it adds %s, and only edits can be tried: apply it to a copy of the folder, and verify that", name)
		}
		revision.Files[path] = data
	}
	return revision, nil
}
