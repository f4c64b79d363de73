package cli

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/sandbox"
)

// options are the flags of every command that runs a browser.
type options struct {
	timing
	json            bool
	network, policy string
	settings        []string
	timeout, linger time.Duration

	device, viewport   string
	processModel       string
	noScripts, metered bool

	noSandbox, requireSandbox bool
	noThrottling              bool
}

func (o *options) register(cmd *cobra.Command, defaultNetwork string, defaultClock report.Clock) {
	f := cmd.Flags()
	f.SortFlags = false
	f.BoolVar(&o.json, "json", false, "print the report as JSON, and nothing else")
	f.StringVar(&o.network, "network", defaultNetwork, "model a slow `link`: cable, 3g, slow-4g and more, or rtt=80ms,down=20mbit,up=5mbit")
	o.timing.register(cmd, defaultClock)
	f.StringVar(&o.policy, "policy", "modern", "the browser's rules: modern or classic")
	f.StringArrayVar(&o.settings, "set", nil, "change one `key=value` of the policy (see: forerun policies)")
	f.DurationVar(&o.timeout, "timeout", 30*time.Second, "give up on a page after this long")
	f.DurationVar(&o.linger, "linger", 0, "keep the page open this long after it has loaded")
	f.StringVar(&o.device, "device", "desktop", "desktop (1350x940) or mobile (412x823 at 1.75x)")
	f.StringVar(&o.viewport, "viewport", "", "the viewport's `WIDTHxHEIGHT[@SCALE]`, such as 800x600@2")
	f.BoolVar(&o.noScripts, "no-scripts", false, "turn JavaScript off")
	f.StringVar(&o.processModel, "process-model", "site", "what gets a renderer of its own: site, site-instance, tab, or single for none")
	f.BoolVar(&o.metered, "metered", false, "take the connection for a metered one, on which nothing is prerendered")
	f.BoolVar(&o.noThrottling, "disable-extensions-http-throttling", false, "never back off from URLs that keep failing")
	f.BoolVar(&o.noSandbox, "no-sandbox", false, "run renderers unconfined")
	f.BoolVar(&o.requireSandbox, "require-sandbox", false, "fail on a system that has no sandbox")
	cmd.MarkFlagsMutuallyExclusive("no-sandbox", "require-sandbox")
	complete(cmd, "network", shaper.Presets()...)
	complete(cmd, "device", "desktop", "mobile")
	complete(cmd, "process-model", string(browser.PerSite), string(browser.PerSiteInstance), string(browser.PerTab), string(browser.SingleProcess))
	completePolicy(cmd)
}

// complete gives a flag's values to the shell.
func complete(cmd *cobra.Command, flag string, values ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

func completePolicy(cmd *cobra.Command) {
	complete(cmd, "policy", "modern", "classic")
	_ = cmd.RegisterFlagCompletionFunc("set", func(*cobra.Command, []string, string) (keys []string, _ cobra.ShellCompDirective) {
		for key := range browser.Modern().Settings() {
			keys = append(keys, key+"=")
		}
		return keys, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
	})
}

// config checks the flags, and returns the browser that they describe and an empty report of it.
func (o *options) config(cmd *cobra.Command) (config browser.Config, r *report.Report, err error) {
	if o.timeout <= 0 || o.linger < 0 {
		return config, nil, errors.New("--timeout must be above zero, and --linger not below")
	}
	if config.Policy, err = o.choosePolicy(); err != nil {
		return config, nil, err
	}
	if config.Device, err = o.chooseDevice(); err != nil {
		return config, nil, err
	}
	config.NoScripts, config.Metered = o.noScripts, o.metered
	if config.Network.Link, err = shaper.Parse(cmp.Or(o.network, "none")); err != nil {
		return config, nil, fmt.Errorf("--network: %w", err)
	}
	switch {
	case o.noSandbox:
		config.Sandbox = browser.SandboxOff
	case o.requireSandbox:
		config.Sandbox = browser.SandboxRequired
	case config.Policy.Renderer.ProcessModel == browser.SingleProcess && sandbox.Supported:
		complain(cmd, "a single process has no sandbox, so load only pages that you trust")
	case !sandbox.Supported:
		complain(cmd, "there is no sandbox on this system, so load only pages that you trust")
	}
	r = report.New(config.Policy.Name, "")
	if link := config.Network.Link; link != (shaper.Profile{}) {
		r.Network = link.String()
	}
	return config, r, o.describe(r)
}

var viewportForm = regexp.MustCompile(`^([1-9]\d{0,4})[xX×]([1-9]\d{0,4})(?:@(\d(?:\.\d+)?)x?)?$`)

func (o *options) chooseDevice() (browser.Device, error) {
	device, ok := map[string]browser.Device{"desktop": browser.Desktop(), "mobile": browser.Mobile()}[strings.ToLower(o.device)]
	if !ok {
		return device, fmt.Errorf("unknown device %q: use desktop or mobile", o.device)
	} else if o.viewport == "" {
		return device, nil
	}
	parts := viewportForm.FindStringSubmatch(o.viewport)
	if parts == nil {
		return device, fmt.Errorf("--viewport %s: want WIDTHxHEIGHT, or WIDTHxHEIGHT@SCALE", o.viewport)
	}
	device.Width, _ = strconv.Atoi(parts[1])
	device.Height, _ = strconv.Atoi(parts[2])
	scale, _ := strconv.ParseFloat(parts[3], 64)
	device.Scale = cmp.Or(scale, device.Scale)
	return device, nil
}

// onOtherDevice returns a browser like the given one, but a phone for a desktop or the reverse.
func (o *options) onOtherDevice(config browser.Config) (browser.Config, error) {
	flags := *o
	flags.device, flags.viewport = "mobile", ""
	if config.Device.Touch {
		flags.device = "desktop"
	}
	var policyErr, deviceErr error
	config.Policy, policyErr = flags.choosePolicy()
	config.Device, deviceErr = flags.chooseDevice()
	return config, cmp.Or(policyErr, deviceErr)
}

func namedPolicy(name string) (browser.Policy, error) {
	switch strings.ToLower(name) {
	case "modern":
		return browser.Modern(), nil
	case "classic":
		return browser.Classic(), nil
	}
	return browser.Policy{}, fmt.Errorf("unknown policy %q: use modern or classic", name)
}

func (o *options) choosePolicy() (p browser.Policy, err error) {
	if p, err = namedPolicy(o.policy); err != nil {
		return p, err
	}
	if strings.EqualFold(o.device, "mobile") {
		p.Policy = p.Mobile()
	}
	if err := p.Renderer.ProcessModel.UnmarshalText([]byte(strings.ToLower(o.processModel))); err != nil {
		return p, fmt.Errorf("--process-model %s: %w", o.processModel, err)
	}
	p.Throttle.Disabled = o.noThrottling
	return p, applySettings(&p, o.settings)
}

func applySettings(p *browser.Policy, settings []string) error {
	for _, setting := range settings {
		key, value, ok := strings.Cut(setting, "=")
		if !ok {
			return fmt.Errorf("--set %s: want key=value", setting)
		}
		if err := p.Set(key, value); err != nil {
			return fmt.Errorf("--set: %w (forerun policies lists the keys)", err)
		}
	}
	return nil
}
