// Package throttle backs off from URLs that keep failing, so that requests which
// no user waits for cannot pile onto a server that is already down.
package throttle

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/web/origin"
)

// Config holds the back-off's tunable values. A zero field takes its value from [DefaultConfig].
type Config struct {
	Disabled bool

	// Forgiven is how many errors in a row cost nothing, which spares a server that is merely flaky.
	Forgiven int

	// The nth error after those costs InitialDelay × Factor^(n-1), less jitter, and at most MaxDelay.
	InitialDelay time.Duration
	Factor       float64
	MaxDelay     time.Duration

	// Jitter is the largest share that chance takes off a delay, so that clients do not return in step.
	Jitter   float64
	NoJitter bool
}

// DefaultConfig returns the values of Chrome's throttling of extensions.
func DefaultConfig() Config { return Config{}.withDefaults() }

func (c Config) withDefaults() Config {
	c.Forgiven = cmp.Or(c.Forgiven, 4)
	c.InitialDelay = cmp.Or(c.InitialDelay, 700*time.Millisecond)
	c.Factor = cmp.Or(c.Factor, 1.4)
	c.MaxDelay = cmp.Or(c.MaxDelay, 15*time.Minute)
	c.Jitter = cmp.Or(c.Jitter, 0.4)
	return c
}

// An Error is the rejection of a request that was never sent.
type Error struct {
	URL  string        // without its query
	Left time.Duration // until a request may go out again
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s keeps failing and is throttled for another %v", e.URL, e.Left.Round(time.Millisecond))
}

const maxURLs = 1500

// A Table knows which URLs are failing. It is safe for concurrent use.
type Table struct {
	// Random, if set before the first use, is where the jitter comes from.
	Random *rand.Rand

	config Config

	mu      sync.Mutex
	entries *lru.Map[string, entry]
}

type entry struct {
	failures int
	release  time.Time
}

// New returns an empty table.
func New(config Config) *Table {
	return &Table{config: config.withDefaults(), entries: lru.New[string, entry](maxURLs)}
}

// id leaves out the query, or a client could escape back-off with a counter.
func id(u *url.URL) string {
	return strings.ToLower(origin.Of(u).String() + cmp.Or(u.Path, "/"))
}

// Check returns why u may not be requested now, or nil. A rejection does not count as a failure.
func (t *Table) Check(u *url.URL) *Error {
	t.mu.Lock()
	defer t.mu.Unlock()
	e, _ := t.entries.Get(id(u))
	if left := time.Until(e.release); left > 0 {
		return &Error{URL: id(u), Left: left}
	}
	return nil
}

// Record notes the status of a response from u.
func (t *Table) Record(u *url.URL, status int) {
	if t.config.Disabled {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if status < http.StatusInternalServerError {
		t.entries.Delete(id(u))
		return
	}
	e, _ := t.entries.Get(id(u))
	e.failures++
	if e.failures > t.config.Forgiven {
		e.release = time.Now().Add(t.delay(e.failures - t.config.Forgiven))
	}
	t.entries.Put(id(u), e)
}

func (t *Table) delay(n int) time.Duration {
	c, random := t.config, rand.Float64
	if t.Random != nil {
		random = t.Random.Float64
	}
	delay := float64(c.InitialDelay) * math.Pow(c.Factor, float64(n-1))
	if !c.NoJitter {
		delay *= 1 - min(c.Jitter, 1)*random()
	}
	return time.Duration(math.Round(min(delay, float64(c.MaxDelay))))
}

// Clear forgets all failures.
func (t *Table) Clear() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.entries.Clear()
}
