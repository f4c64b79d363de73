package cli

import (
	"slices"
	"sync"

	"github.com/spf13/cobra"
)

// warnings are what a command says beside its report: that a check was not made, or that a figure may mislead.
// Each goes to the standard error at once, and into the Markdown and the HTML, whose readers see no log. It is safe for concurrent use.
type warnings struct {
	cmd *cobra.Command

	mu   sync.Mutex
	said []string
}

// warn says each text once.
func (w *warnings) warn(text string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !slices.Contains(w.said, text) {
		w.said = append(w.said, text)
		complain(w.cmd, "warning: "+text)
	}
}

// warnOf is warn for some texts about one file.
func (w *warnings) warnOf(file string, texts []string) {
	for _, text := range texts {
		w.warn(file + ": " + text)
	}
}

func (w *warnings) all() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.said)
}
