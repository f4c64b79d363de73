// Package hsts remembers which hosts have asked to be reached over HTTPS only (RFC 6797).
// It has no preload list, so a host is known only after its first answer.
package hsts

import (
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/web/origin"
)

const (
	maxHosts = 10_000
	maxAge   = 365 * 24 * time.Hour // as in Chromium
)

// A Store is safe for concurrent use.
type Store struct {
	mu    sync.Mutex
	hosts *lru.Map[string, policy]
}

type policy struct {
	expires    time.Time
	subdomains bool
}

// New returns an empty store.
func New() *Store { return &Store{hosts: lru.New[string, policy](maxHosts)} }

// Note takes a Strict-Transport-Security header that came from host with a verified certificate.
// An invalid one is ignored.
func (s *Store) Note(host, header string) {
	host = canonical(host)
	p, ok := parse(header)
	if _, literal := origin.Literal(host); !ok || literal || origin.IsLocalhost(host) {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hosts.Put(host, p)
}

// Requires reports whether host must be reached over HTTPS.
func (s *Store) Requires(host string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, exact := canonical(host), true; name != ""; exact = false {
		if p, ok := s.hosts.Get(name); ok && time.Now().Before(p.expires) && (exact || p.subdomains) {
			return true
		}
		_, name, _ = strings.Cut(name, ".")
	}
	return false
}

// A Saved is one host's demand, as it is kept between runs.
type Saved struct {
	Host       string
	Expires    time.Time
	Subdomains bool
}

// Save returns the demands that hold, the most recently used last.
func (s *Store) Save() (all []Saved) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for host, p := range s.hosts.OldestFirst() {
		if time.Now().Before(p.expires) {
			all = append(all, Saved{host, p.expires, p.subdomains})
		}
	}
	return all
}

// Restore adds what Save has returned.
func (s *Store) Restore(all []Saved) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, saved := range all {
		s.hosts.Put(canonical(saved.Host), policy{saved.Expires, saved.Subdomains})
	}
}

func canonical(host string) string { return strings.TrimSuffix(origin.CanonicalHost(host), ".") }

func parse(header string) (p policy, ok bool) {
	for directive := range strings.SplitSeq(strings.ToLower(header), ";") {
		name, value, hasValue := strings.Cut(directive, "=")
		switch strings.TrimSpace(name) {
		case "max-age":
			digits := strings.Trim(strings.TrimSpace(value), `"`)
			if ok || digits == "" || strings.Trim(digits, "0123456789") != "" {
				return policy{}, false
			}
			seconds, _ := strconv.ParseUint(digits, 10, 32) // saturates
			p.expires, ok = time.Now().Add(min(time.Duration(seconds)*time.Second, maxAge)), true
		case "includesubdomains":
			if p.subdomains || hasValue {
				return policy{}, false
			}
			p.subdomains = true
		}
	}
	return p, ok
}
