package cli

import (
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/urlpattern"
)

// A blocklist is the flag --block.
type blocklist struct {
	blocked  []string
	patterns []*blockPattern
}

type blockPattern struct {
	*urlpattern.Pattern
	text    string
	matched atomic.Bool
}

func (b *blocklist) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&b.blocked, "block", nil, "fail the requests that match a `PATTERN`: a host, a file's name or a URL, with * for anything")
}

// blocker returns nil if nothing is blocked.
func (b *blocklist) blocker() (func(url string) bool, error) {
	if b.blocked == nil {
		return nil, nil
	}
	for text := range strings.SplitSeq(strings.Join(b.blocked, ","), ",") {
		pattern, err := urlpattern.Loose(text)
		if err != nil {
			return nil, fmt.Errorf("--block %q: %w", text, err)
		}
		b.patterns = append(b.patterns, &blockPattern{Pattern: pattern, text: strings.TrimSpace(text)})
	}
	return func(url string) (blocked bool) {
		for _, p := range b.patterns {
			if p.Match(url) {
				p.matched.Store(true)
				blocked = true
			}
		}
		return blocked
	}, nil
}

// warnUnmatched is for the end of a command, whose figures would else pass for those without the requests.
func (b *blocklist) warnUnmatched(w *warnings) {
	for _, p := range b.patterns {
		if !p.matched.Load() {
			w.warn("--block " + p.text + " has matched no request")
		}
	}
}
