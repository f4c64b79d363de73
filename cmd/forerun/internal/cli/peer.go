package cli

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/chromium"
)

// peer are the flags of the commands that run Chromium.
type peer struct {
	program     string
	noNamespace bool
}

func (p *peer) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&p.program, "chromium", "", "Chromium's `program` (default: found on PATH)")
	f.BoolVar(&p.noNamespace, "no-namespace", false, "run Chromium outside a network namespace, where it makes no lookups and has no HTTP/3")
}

// find fills in the program's path.
func (p *peer) find() (err error) {
	if p.program, err = chromium.Find(p.program); err != nil {
		return fmt.Errorf("%w: install Chromium, or pass its program as --chromium", err)
	}
	return nil
}

// isShell reports whether the program is the headless shell, which lacks the full browser's predictor and its prerendering.
func (p *peer) isShell() bool { return strings.Contains(filepath.Base(p.program), "headless") }
