package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// memory are the flags that say what the browser knows when it starts.
type memory struct{ profile, referrals string }

func (m *memory) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&m.profile, "profile", "", "keep the cache, cookies and all that is learned in `DIR`")
	cmd.Flags().StringVar(&m.referrals, "referrals", "", "a `FILE` whose lines have a page's host, and then hosts to resolve for it")
	_ = cmd.MarkFlagDirname("profile")
}

func (m *memory) apply(config *browser.Config) error {
	config.Profile = m.profile
	if m.referrals == "" {
		return nil
	}
	data, err := readText(m.referrals, strings.NewReader(""))
	if err != nil {
		return fmt.Errorf("--referrals: %w", err)
	}
	config.Referrals = map[string][]string{}
	for line, text := range textfile.Lines(data) {
		hosts := strings.Fields(strings.ReplaceAll(text, ",", " "))
		for i, word := range hosts {
			u, _, err := weburl.ParseTyped(word)
			if err != nil || !u.IsHTTP() {
				return fmt.Errorf("%s: line %d: %.100q is not a host", m.referrals, line, word)
			}
			hosts[i] = u.Origin().Host
		}
		if len(hosts) < 2 {
			return fmt.Errorf("%s: line %d: want a page's host, and then the hosts that it needs", m.referrals, line)
		}
		config.Referrals[hosts[0]] = append(config.Referrals[hosts[0]], hosts[1:]...)
	}
	return nil
}
