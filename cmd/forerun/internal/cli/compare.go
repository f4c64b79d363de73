package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

const protocolKey = "protocol"

type comparer struct {
	measurer
	vary    string
	learned bool
}

func compareCommand() *cobra.Command {
	c := new(comparer)
	cmd := &cobra.Command{
		Use:   "compare TARGET --vary KEY=A,B,...",
		Short: "Load a page under several values of one setting, and show the differences",
		Long: `Load the target under each value, and compare each with the first. The key is network,
policy, device, protocol (h1, h2 or h3), or any that forerun policies lists. Values that
have commas in them are separated by semicolons. The target builtin:average has 88
resources on 15 hosts.`,
		Example: `  forerun compare example.com --vary network=cable,4g,3g
  forerun compare example.com --vary protocol=h1,h2,h3
  forerun compare builtin:average --set noHTTP2=true --vary pool.perGroup=6,4,8`,
		RunE: func(cmd *cobra.Command, args []string) error { return explain(cmd, c.run(cmd, args)) },
	}
	cmd.Flags().StringVar(&c.vary, "vary", "", "the setting and its values: `KEY=A,B,...`")
	c.register(cmd, 5)
	cmd.Flags().BoolVar(&c.learned, "learned", false, "measure a second visit, with nothing kept but what the predictor has learned")
	c.documents.register(cmd)
	c.access.register(cmd)
	c.registerJourney(cmd)
	return cmd
}

// trials returns one for each value, with no network yet but its link.
func (c *comparer) trials(cmd *cobra.Command) (key string, values []string, trials []*audit.Trial, err error) {
	key, text, _ := strings.Cut(c.vary, "=")
	values = strings.Split(text, ",")
	if strings.Contains(text, ";") {
		values = strings.Split(text, ";")
	}
	if len(values) < 2 {
		return "", nil, nil, errors.New("compare needs --vary with a key and at least two values, such as --vary pool.perGroup=6,8")
	}
	for _, value := range values {
		varied := c.options
		if flag := map[string]*string{"network": &varied.network, "policy": &varied.policy, "device": &varied.device}[strings.ToLower(key)]; flag != nil {
			*flag = strings.TrimSpace(value)
		} else if !strings.EqualFold(key, protocolKey) {
			varied.settings = append(slices.Clone(c.settings), key+"="+value)
		}
		config, _, err := varied.config(cmd)
		if err != nil {
			return "", nil, nil, fmt.Errorf("--vary: %s", strings.TrimPrefix(err.Error(), "--set: "))
		}
		if own, _ := c.chooseDevice(); config.Device != own {
			c.devices = append(c.devices, config.Device)
		}
		c.lossy = c.lossy || config.Network.Link.Loss > 0
		trial := &audit.Trial{Config: config, Learned: c.learned}
		if strings.EqualFold(key, protocolKey) {
			protocol := lab.Protocol(strings.ToLower(strings.TrimSpace(value)))
			if !slices.Contains([]lab.Protocol{lab.HTTP1, lab.HTTP2, lab.HTTP3}, protocol) {
				return "", nil, nil, fmt.Errorf("--vary: %q is no protocol: use h1, h2 or h3", value)
			}
			trial.Speak(protocol)
		}
		trials = append(trials, trial)
	}
	return key, values, trials, nil
}

func (c *comparer) run(cmd *cobra.Command, args []string) error {
	key, values, trials, err := c.trials(cmd)
	if err != nil {
		return err
	}
	s, err := c.openTarget(cmd, args)
	if err != nil {
		return err
	}
	defer s.close()
	for _, t := range trials {
		varied := t.Config
		t.Config = s.config
		t.Config.Policy, t.Config.Device, t.Config.Network.Link = varied.Policy, varied.Device, varied.Network.Link
	}
	if c.report.Comparison, err = s.bench.Compare(cmd.Context(), key, values, trials); err != nil {
		return err
	}
	for i, t := range trials {
		if others, all := t.Unspoken(); others > 0 {
			c.warn(fmt.Sprintf("with %s=%s, %d of %d responses came by another protocol. An http:// URL has only HTTP/1.1, "+
				"and TCP can win its race with QUIC on a link that loses packets.", protocolKey, values[i], others, all))
		}
	}
	if strings.EqualFold(key, "network") {
		c.report.Network = "varied"
	}
	return c.publish(cmd, (*report.Terminal).Comparison)
}
