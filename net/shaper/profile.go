package shaper

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Bitrate is in bits per second. Zero means no limit.
type Bitrate int64

// Units of Bitrate.
const (
	Kbit Bitrate = 1000
	Mbit         = 1000 * Kbit
	Gbit         = 1000 * Mbit
)

func (b Bitrate) String() string {
	if b < Mbit {
		return fmt.Sprintf("%gkbit", float64(b)/float64(Kbit))
	}
	return fmt.Sprintf("%gmbit", float64(b)/float64(Mbit))
}

// A Profile describes a link. The zero value is one that costs nothing.
type Profile struct {
	RTT      time.Duration
	Down, Up Bitrate

	// DNS is the time that a name server takes to answer, there and back. Zero means RTT.
	DNS time.Duration

	// Loss is the share of packets lost, from 0 to below 1. Seed decides which.
	Loss float64
	Seed uint64
}

const ms = time.Millisecond

var presets = map[string]Profile{
	"none": {},

	// WebPageTest's.
	"fios":    {RTT: 4 * ms, Down: 20 * Mbit, Up: 5 * Mbit},
	"cable":   {RTT: 28 * ms, Down: 5 * Mbit, Up: Mbit},
	"dsl":     {RTT: 50 * ms, Down: 1500 * Kbit, Up: 384 * Kbit},
	"lte":     {RTT: 70 * ms, Down: 12 * Mbit, Up: 12 * Mbit},
	"4g":      {RTT: 170 * ms, Down: 9 * Mbit, Up: 9 * Mbit},
	"3g-fast": {RTT: 150 * ms, Down: 1600 * Kbit, Up: 768 * Kbit},
	"3g":      {RTT: 300 * ms, Down: 1600 * Kbit, Up: 768 * Kbit},
	"3g-slow": {RTT: 400 * ms, Down: 400 * Kbit, Up: 400 * Kbit},
	"2g":      {RTT: 800 * ms, Down: 280 * Kbit, Up: 256 * Kbit},

	// Lighthouse's.
	"dense-4g":   {RTT: 40 * ms, Down: 10 * Mbit, Up: 10 * Mbit},
	"slow-4g":    {RTT: 150 * ms, Down: 1600 * Kbit, Up: 750 * Kbit},
	"regular-3g": {RTT: 300 * ms, Down: 700 * Kbit, Up: 700 * Kbit},
}

// Presets returns the names that Parse knows, sorted.
func Presets() []string { return slices.Sorted(maps.Keys(presets)) }

// Parse reads a preset's name, a list such as "rtt=80ms,down=20mbit,up=5mbit,dns=50ms,loss=1%,seed=7",
// or a name followed by changes to it, such as "3g,loss=2%".
func Parse(spec string) (Profile, error) {
	var p Profile
	for i, field := range strings.Split(strings.ToLower(spec), ",") {
		key, value, ok := strings.Cut(field, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		if !ok {
			if p, ok = presets[key]; !ok || i > 0 {
				return Profile{}, fmt.Errorf("unknown network %q: start with one of %s, or give a list such as rtt=80ms,down=20mbit", key, strings.Join(Presets(), ", "))
			}
		} else if err := p.set(key, value); err != nil {
			return Profile{}, fmt.Errorf("%s=%s: %w", key, value, err)
		}
	}
	return p, nil
}

func (p *Profile) set(key, value string) (err error) {
	switch key {
	case "rtt":
		p.RTT, err = parseDelay(value)
	case "dns":
		p.DNS, err = parseDelay(value)
		p.DNS = max(p.DNS, time.Nanosecond) // dns=0 means none, not the default
	case "down":
		p.Down, err = parseBitrate(value)
	case "up":
		p.Up, err = parseBitrate(value)
	case "loss":
		number, percent := strings.CutSuffix(value, "%")
		p.Loss, err = strconv.ParseFloat(number, 64)
		if percent {
			p.Loss /= 100
		}
		if err != nil || math.IsNaN(p.Loss) || p.Loss < 0 || p.Loss >= 1 {
			return errors.New("want a share below 1 or 100%, such as 0.02 or 2%")
		}
	case "seed":
		if p.Seed, err = strconv.ParseUint(value, 10, 64); err != nil {
			return errors.New("want a whole number")
		}
	default:
		return errors.New("unknown key: use rtt, down, up, dns, loss or seed")
	}
	return err
}

func parseDelay(value string) (time.Duration, error) {
	d, err := time.ParseDuration(value)
	if err != nil || d < 0 {
		return 0, errors.New("want a time with its unit, such as 80ms")
	}
	return d, nil
}

func parseBitrate(value string) (Bitrate, error) {
	value = strings.Replace(strings.TrimSuffix(value, "/s"), "bps", "bit", 1)
	for suffix, unit := range map[string]Bitrate{"kbit": Kbit, "mbit": Mbit, "gbit": Gbit} {
		if number, ok := strings.CutSuffix(value, suffix); ok {
			n, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
			if rate := n * float64(unit); err == nil && rate >= 1 && rate < 1e15 {
				return Bitrate(math.Round(rate)), nil
			}
		}
	}
	return 0, errors.New("want a rate above zero with its unit, such as 750kbit or 20mbit")
}

// String returns p as a list that Parse reads.
func (p Profile) String() string {
	s := "rtt=" + p.RTT.String()
	if p.Down > 0 {
		s += ",down=" + p.Down.String()
	}
	if p.Up > 0 {
		s += ",up=" + p.Up.String()
	}
	if p.DNS > 0 {
		s += ",dns=" + p.DNS.String()
	}
	if p.Loss > 0 {
		s += fmt.Sprintf(",loss=%g", p.Loss)
	}
	if p.Loss > 0 || p.Seed > 0 {
		s += fmt.Sprintf(",seed=%d", p.Seed)
	}
	return s
}
