// Package httpcache is a private HTTP cache, by RFC 9111. Give one to the stack in its Config.
//
// It keeps one response for each URL, Host field and partition. Concurrent requests for one share a fetch, and stream side by side.
package httpcache

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/internal/cancelchan"
	"github.com/forerun-project/forerun/net/internal/vhost"
)

const (
	// DefaultSize is the limit of a cache that is given none.
	DefaultSize = 64 << 20

	// An entry may take one part in entryShare of the cache, and no more than maxEntry, since it passes through memory.
	entryShare, maxEntry = 8, 32 << 20

	// followTimeout is how long a request waits for the headers of another's fetch, as in Chromium.
	followTimeout = 20 * time.Second
)

// A Cache is safe for concurrent use.
type Cache struct {
	store    *store
	maxEntry int64

	mu      sync.Mutex
	flights map[string]*flight
}

// New returns a cache of at most size bytes. With a nil backend it lives in memory.
func New(backend Backend, size int64) *Cache {
	size = cmp.Or(size, DefaultSize)
	if backend == nil {
		backend = new(memory)
	}
	return &Cache{store: newStore(backend, size), maxEntry: min(size/entryShare, maxEntry), flights: map[string]*flight{}}
}

// Close closes the backend.
func (c *Cache) Close() error { return c.store.close() }

// Usage lists the entries, beginning with those that would be kept longest.
func (c *Cache) Usage() []Usage { return c.store.usage() }

// Peek returns an entry and its body, or nil, without counting that as a use.
func (c *Cache) Peek(key string) (*Entry, []byte) { return c.store.backend.Get(key) }

// Clear forgets all entries, and those on their way.
func (c *Cache) Clear() {
	c.mu.Lock()
	clear(c.flights)
	c.mu.Unlock()
	for _, u := range c.Usage() {
		c.store.delete(u.Key)
	}
}

// A Mode is a request's wish beyond its Cache-Control field, as in the Fetch standard.
type Mode int

// The modes.
const (
	Default      Mode = iota
	Bypass            // neither read nor write
	Reload            // only write
	Validate          // ask the server even if fresh, unless immutable
	PreferStored      // use it however stale
	OnlyStored        // the same, and otherwise answer 504
)

// An Outcome says how a request was answered.
type Outcome string

// The outcomes.
const (
	Miss      Outcome = "miss"
	Hit       Outcome = "hit"
	Shared    Outcome = "shared"    // by another request's fetch
	Validated Outcome = "validated" // by a stored response that the server has confirmed
	Stale     Outcome = "stale"     // under stale-while-revalidate. The caller should repeat the request with [Validate]
)

// A Grace, unless zero, makes a fetch one ahead of need: one later request gets the response, however stale.
type Grace struct {
	Within time.Duration

	// SameCookies keeps it from a request whose cookies are not those that the fetch had.
	SameCookies bool
}

// A Request is one with all that the cache needs to know of it.
type Request struct {
	*http.Request
	Partition string
	Mode      Mode
	Grace     Grace

	// Send goes to the network. Waiting, if set, is called before the request waits for another's fetch.
	Send    func(*http.Request) (*http.Response, Server, error)
	Waiting func()
}

// A Response is one with its story.
type Response struct {
	*http.Response
	Outcome Outcome
	Server  Server
}

// Key returns what the entry for u is filed under, if its request has no Host field that names another site.
func Key(partition string, u *url.URL) string {
	return partition + " " + origin.Of(u).String() + u.RequestURI()
}

// Key returns what the entry for r is filed under.
func (r Request) Key() string { return r.keyOf(r.URL) }

// keyOf returns the key for another URL of the same server and site.
func (r Request) keyOf(u *url.URL) string {
	if site := vhost.Name(r.Request); site != "" {
		return Key(r.Partition+" "+strconv.Quote(site)+" at", u)
	}
	return Key(r.Partition, u)
}

var conditions = []string{"If-None-Match", "If-Modified-Since", "If-Match", "If-Unmodified-Since", "If-Range"}

// Do answers a request. It does not change it.
func (c *Cache) Do(r Request) (answer Response, err error) {
	_, err = cancelchan.RoundTrip(r.Request, func(req *http.Request) (*http.Response, error) { //nolint:bodyclose // the caller gets it
		r.Request = req
		answer, err = c.do(r)
		return answer.Response, err
	})
	return answer, err
}

func (c *Cache) do(r Request) (Response, error) {
	asked := directivesOf(r.Header)
	switch {
	case r.Method != "" && r.Method != http.MethodGet, r.Header["Upgrade"] != nil, r.Mode == Bypass, asked.has("no-store"), r.Body != nil && r.Body != http.NoBody:
		return c.pass(r)
	case slices.ContainsFunc(conditions, func(name string) bool { return r.Header[name] != nil }):
		r.Mode = Reload // the caller has a copy of its own
	}
	key := r.Key()
	for waited := false; ; waited = true {
		resp, old, body := c.lookUp(key, r, asked)
		if resp.Response != nil {
			return resp, nil
		}
		if r.Mode == OnlyStored || asked.has("only-if-cached") {
			return Response{Response: (&Entry{Status: http.StatusGatewayTimeout, Header: http.Header{}}).head(), Outcome: Miss}, nil //nolint:bodyclose // the caller gets it
		}
		f, ours := c.board(key, waited || r.Mode == Reload || r.Header["Range"] != nil)
		if ours {
			return f.lead(r, old, body)
		}
		if resp, err := f.follow(r, asked); resp.Response != nil || err != nil {
			return resp, err
		}
	}
}

// lookUp returns a response, or else the entry that could be validated, if any.
func (c *Cache) lookUp(key string, r Request, asked directives) (Response, *Entry, []byte) {
	if r.Mode == Reload {
		return Response{}, nil, nil
	}
	e, body := c.store.get(key)
	if e == nil || !e.answers(r.Request, int64(len(body))) {
		return Response{}, nil, nil
	}
	outcome := e.judge(r, asked)
	if outcome == Validated {
		return Response{}, e, body
	}
	if !e.Grace.IsZero() && r.Grace.Within == 0 {
		spent := *e
		spent.Grace = time.Time{}
		c.keep(key, &spent, body)
	}
	resp := e.response(r.Request, body) //nolint:bodyclose // the caller gets it
	resp.Header.Set("Age", strconv.Itoa(int(e.age()/time.Second)))
	return Response{resp, outcome, e.Server}, nil, nil
}

func (c *Cache) keep(key string, e *Entry, body []byte) {
	if e.worthKeeping() {
		c.store.put(key, e, body)
	} else {
		c.store.delete(key)
	}
}

// pass sends a request that the cache has no part in, and forgets what that may have changed.
func (c *Cache) pass(r Request) (Response, error) {
	resp, server, err := r.Send(r.Request) //nolint:bodyclose // the caller gets it
	safe := slices.Contains([]string{"", http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace}, r.Method)
	if err == nil && !safe && resp.StatusCode < http.StatusBadRequest {
		c.invalidate(r.Key())
		c.invalidateLocation(r, resp.Header.Get("Location"))
		c.invalidateLocation(r, resp.Header.Get("Content-Location"))
	}
	return Response{resp, Miss, server}, err
}

// invalidateLocation forgets a URL that the response to r has named, if that is of the same site.
func (c *Cache) invalidateLocation(r Request, location string) {
	site := vhost.URL(r.Request)
	u, err := site.Parse(location)
	if location == "" || err != nil {
		return
	}
	if at := origin.Of(u); at.Same(origin.Of(site)) || at.Same(origin.Of(r.URL)) {
		u.Host = r.URL.Host
		c.invalidate(r.keyOf(u))
	}
}

func (c *Cache) invalidate(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.flights, key) // which then stores nothing
	c.store.delete(key)
}

// board returns the flight for key. It makes one if there is none, or if the caller must have its own.
func (c *Cache) board(key string, alone bool) (f *flight, ours bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f = c.flights[key]
	if f != nil && !alone {
		return f, false
	}
	f = &flight{cache: c, key: key, headed: make(chan struct{})}
	c.flights[key] = f
	return f, true
}
