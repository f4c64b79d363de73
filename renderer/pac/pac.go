// Package pac runs proxy auto-config scripts. They are untrusted, so it belongs in a sandboxed child.
package pac

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/grafana/sobek"
)

// An Environment is all that a script can learn of the world.
type Environment struct {
	Lookup    func(host string) []string
	MyAddress string
	Zone      *time.Location
	TimeLimit time.Duration // of each run
}

// A Script is not safe for concurrent use.
type Script struct {
	env  Environment
	vm   *sobek.Runtime
	find sobek.Callable
}

// Load runs source, which must define FindProxyForURL.
func Load(source string, env Environment) (*Script, error) {
	s := &Script{env: env, vm: sobek.New()}
	s.vm.SetMaxCallStackSize(1000)
	s.defineHelpers()
	if _, err := s.run(func() (sobek.Value, error) { return s.vm.RunScript("proxy.pac", source) }); err != nil {
		return nil, err
	}
	var ok bool
	if s.find, ok = sobek.AssertFunction(s.vm.GlobalObject().Get("FindProxyForURL")); !ok {
		return nil, errors.New("it defines no function FindProxyForURL")
	}
	return s, nil
}

// Find returns the script's answer, such as "PROXY a:3128; DIRECT".
func (s *Script) Find(url, host string) (string, error) {
	answer, err := s.run(func() (sobek.Value, error) {
		return s.find(sobek.Undefined(), s.vm.ToValue(url), s.vm.ToValue(host))
	})
	switch {
	case err != nil:
		return "", err
	case !sobek.IsString(answer):
		return "", errors.New("FindProxyForURL did not return a string")
	}
	return answer.String(), nil
}

func (s *Script) run(f func() (sobek.Value, error)) (sobek.Value, error) {
	s.vm.ClearInterrupt()
	deadline := time.Now().Add(s.env.TimeLimit)
	defer time.AfterFunc(s.env.TimeLimit, func() { s.vm.Interrupt(nil) }).Stop()
	value, err := f()
	if !time.Now().Before(deadline) {
		return nil, fmt.Errorf("it ran for more than %v", s.env.TimeLimit)
	}
	if _, ok := errors.AsType[*sobek.StackOverflowError](err); ok {
		return nil, errors.New("its recursion does not end")
	}
	return value, err
}

func define[F any](s *Script, name string, f F) { _ = s.vm.Set(name, f) }

// defineHelpers adds Netscape's functions, and Microsoft's for IPv6.
func (s *Script) defineHelpers() {
	define(s, "isPlainHostName", func(host string) bool { return !strings.ContainsAny(host, ".:") })
	define(s, "dnsDomainIs", strings.HasSuffix)
	define(s, "localHostOrDomainIs", func(host, full string) bool { return host == full || strings.HasPrefix(full, host+".") })
	define(s, "dnsDomainLevels", func(host string) int { return strings.Count(host, ".") })
	define(s, "shExpMatch", shellMatch)
	define(s, "alert", func(string) {})

	define(s, "myIpAddress", func() string { return s.env.MyAddress })
	define(s, "myIpAddressEx", func() string { return s.env.MyAddress })
	define(s, "isResolvable", func(host string) bool { return s.resolve(host).IsValid() })
	define(s, "isResolvableEx", func(host string) bool { return len(s.env.Lookup(host)) > 0 })
	define(s, "dnsResolveEx", func(host string) string { return strings.Join(s.env.Lookup(host), ";") })
	define(s, "dnsResolve", func(host string) sobek.Value {
		if addr := s.resolve(host); addr.IsValid() {
			return s.vm.ToValue(addr.String())
		}
		return sobek.Null()
	})
	define(s, "convert_addr", number)
	define(s, "isInNet", func(host, network, mask string) bool {
		addr := s.resolve(host)
		return addr.IsValid() && number(addr.String())&number(mask) == number(network)&number(mask)
	})
	define(s, "isInNetEx", func(address, network string) bool {
		addr, _ := netip.ParseAddr(address)
		prefix, _ := netip.ParsePrefix(network)
		return prefix.Contains(addr)
	})

	for name, inRange := range map[string]func(time.Time, []string) bool{"weekdayRange": weekdayRange, "dateRange": dateRange, "timeRange": timeRange} {
		define(s, name, func(args ...string) bool {
			now := time.Now().In(s.env.Zone)
			if i := slices.Index(args, "GMT"); i >= 0 {
				now, args = now.UTC(), args[:i]
			}
			return len(args) > 0 && inRange(now, args)
		})
	}
}

// resolve returns the first IPv4 address of host, if it has one.
func (s *Script) resolve(host string) netip.Addr {
	for _, text := range s.env.Lookup(host) {
		if addr, _ := netip.ParseAddr(text); addr.Is4() {
			return addr
		}
	}
	return netip.Addr{}
}

func number(address string) (n uint32) {
	addr, _ := netip.ParseAddr(address)
	for _, b := range addr.AsSlice() {
		n = n<<8 | uint32(b)
	}
	return n
}

func shellMatch(text, pattern string) bool {
	matched, _ := regexp.MatchString("^"+strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(pattern))+"$", text)
	return matched
}
