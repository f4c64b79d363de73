// Package cookies is a browser's cookie jar, by RFC 6265bis.
//
// Unlike net/http/cookiejar it knows who is asking, and so can enforce SameSite, HttpOnly and Partitioned.
// Third-party cookies are allowed, as in Chrome.
package cookies

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/publicsuffix"

	"github.com/forerun-project/forerun/internal/web/origin"
)

const (
	// Chromium's limits. Past them a cookie is evicted.
	maxPerSite = 180
	maxTotal   = 3300

	// laxGrace is how long a new cookie without SameSite is still sent with a cross-site POST, for single sign-on.
	laxGrace = 2 * time.Minute
)

// A Context says who asks. The zero value is an HTTP request from the cookie's own site.
type Context struct {
	CrossSite bool
	TopLevel  bool   // a navigation of the whole tab
	Unsafe    bool   // by a method such as POST
	Script    bool   // document.cookie
	Partition string // the top-level site
}

// A Jar is safe for concurrent use. The zero value is an empty one.
type Jar struct {
	mu    sync.Mutex
	sites map[string][]*cookie // by registrable domain
	total int
	tick  uint64
	save  func(site string, lasting []Saved)
	dirty map[string]bool // the sites whose lasting cookies have changed
}

// Set stores a Set-Cookie value that came from u, or says why a browser would not.
func (j *Jar) Set(u *url.URL, line string, ctx Context) error {
	now, from := time.Now(), origin.Of(u)
	c, err := parse(line, now)
	if err == nil {
		err = cmp.Or(c.checkFlags(from, ctx), c.checkPrefix(), c.bind(from.Host, u, ctx))
	}
	if err == nil {
		err = j.store(c, from, ctx, now)
	}
	if err != nil {
		return fmt.Errorf("cookie refused: %w", err)
	}
	return nil
}

func (c *cookie) checkFlags(from origin.Origin, ctx Context) error {
	switch {
	case from.Opaque():
		return errors.New("its URL is not HTTP")
	case c.secure && !from.Trustworthy():
		return errors.New("it is Secure, and its URL is not")
	case c.httpOnly && ctx.Script:
		return errors.New("a script cannot set HttpOnly")
	case (c.sameSite == none || c.partitioned) && !c.secure:
		return errors.New("SameSite=None and Partitioned need Secure")
	case c.sameSite != none && ctx.CrossSite && !ctx.TopLevel:
		return errors.New("another site's response needs SameSite=None")
	}
	return nil
}

func (c *cookie) checkPrefix() error {
	name := strings.ToLower(cmp.Or(c.name, c.value))
	host := strings.HasPrefix(name, "__host-")
	switch {
	case !host && !strings.HasPrefix(name, "__secure-"):
		return nil
	case c.name == "" || !c.secure:
		return errors.New("its prefix needs a name and Secure")
	case host && (c.domain != "" || c.path != "/"):
		return errors.New("__Host- needs Path=/ and no Domain")
	}
	return nil
}

// bind fills in the scope of c from the URL that set it.
func (c *cookie) bind(host string, u *url.URL, ctx Context) error {
	suffix, _ := publicsuffix.PublicSuffix(strings.TrimSuffix(c.domain, "."))
	_, literal := origin.Literal(host)
	unshareable := literal || suffix == strings.TrimSuffix(c.domain, ".")
	switch {
	case c.domain == "" || c.domain == host && unshareable:
		c.domain, c.hostOnly = host, true
	case unshareable || !within(host, c.domain) || origin.RegistrableDomain(c.domain) != origin.RegistrableDomain(host):
		return fmt.Errorf("%s cannot set cookies for %s", host, c.domain)
	}
	if c.path == "" {
		path := requestPath(u)
		c.path = cmp.Or(path[:max(0, strings.LastIndexByte(path, '/'))], "/")
	}
	if c.partitioned {
		c.partition = ctx.Partition
	}
	return nil
}

func (j *Jar) store(c *cookie, from origin.Origin, ctx Context, now time.Time) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	defer j.flush()
	site := origin.RegistrableDomain(from.Host)
	j.remove(site, func(old *cookie) bool { return old.expired(now) })
	j.tick++
	c.order, c.access = j.tick, j.tick
	var replaced *cookie
	for _, old := range j.sites[site] {
		if old.name != c.name || old.partition != c.partition {
			continue
		}
		if old.secure && !from.Trustworthy() && (within(old.domain, c.domain) || within(c.domain, old.domain)) && pathMatches(c.path, old.path) {
			return errors.New("it would shadow a Secure cookie")
		}
		if old.domain == c.domain && old.hostOnly == c.hostOnly && old.path == c.path {
			if old.httpOnly && ctx.Script {
				return errors.New("a script cannot replace an HttpOnly cookie")
			}
			replaced = old
			c.order = old.order
			c.created = old.created
		}
	}
	j.remove(site, func(old *cookie) bool { return old == replaced })
	if c.expired(now) {
		return nil
	}
	if j.sites == nil {
		j.sites = map[string][]*cookie{}
	}
	j.sites[site] = append(j.sites[site], c)
	j.touch(site, c)
	j.total++
	if len(j.sites[site]) > maxPerSite {
		j.evict(map[string][]*cookie{site: j.sites[site]}, now)
	} else if j.total > maxTotal {
		j.evict(j.sites, now)
	}
	return nil
}

// evict removes one cookie: an expired one, or else the least recently used that is not Secure, or else the least recently used.
// So no flood of cookies from http can push out a Secure one, and then take its name.
func (j *Jar) evict(among map[string][]*cookie, now time.Time) {
	worth := func(c *cookie) int {
		switch {
		case c.expired(now):
			return 0
		case !c.secure:
			return 1
		}
		return 2
	}
	var least *cookie
	var leastSite string
	for site, list := range among {
		for _, c := range list {
			if least == nil || cmp.Or(cmp.Compare(worth(c), worth(least)), cmp.Compare(c.access, least.access)) < 0 {
				least, leastSite = c, site
			}
		}
	}
	j.remove(leastSite, func(c *cookie) bool { return c == least })
}

func (j *Jar) remove(site string, which func(*cookie) bool) {
	kept := slices.DeleteFunc(j.sites[site], func(c *cookie) bool {
		if which(c) {
			j.touch(site, c)
		}
		return which(c)
	})
	j.total -= len(j.sites[site]) - len(kept)
	if len(kept) == 0 {
		delete(j.sites, site)
	} else {
		j.sites[site] = kept
	}
}

// Header returns the value of the Cookie header for a request to u, or "".
func (j *Jar) Header(u *url.URL, ctx Context) string {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.total == 0 {
		return ""
	}
	to := origin.Of(u)
	path := requestPath(u)
	now := time.Now()
	j.tick++
	var sent []*cookie
	for _, c := range j.sites[origin.RegistrableDomain(to.Host)] {
		inScope := (c.domain == to.Host || !c.hostOnly && within(to.Host, c.domain)) && pathMatches(path, c.path)
		if inScope && !c.expired(now) && (!c.secure || to.Trustworthy()) && c.allowedIn(ctx, now) {
			sent, c.access = append(sent, c), j.tick
		}
	}
	slices.SortFunc(sent, func(a, b *cookie) int { return cmp.Or(len(b.path)-len(a.path), cmp.Compare(a.order, b.order)) })
	pairs := make([]string, len(sent))
	for i, c := range sent {
		pairs[i] = c.value
		if c.name != "" {
			pairs[i] = c.name + "=" + c.value
		}
	}
	return strings.Join(pairs, "; ")
}

func (c *cookie) allowedIn(ctx Context, now time.Time) bool {
	switch {
	case c.httpOnly && ctx.Script, c.partitioned && c.partition != ctx.Partition:
		return false
	case !ctx.CrossSite || c.sameSite == none:
		return true
	case !ctx.TopLevel || c.sameSite == strict:
		return false
	}
	return !ctx.Unsafe || c.sameSite == unspecified && now.Sub(c.created) < laxGrace
}

func requestPath(u *url.URL) string {
	if authorityAndPath, ok := strings.CutPrefix(u.Opaque, "//"); ok {
		_, path, _ := strings.Cut(authorityAndPath, "/")
		return "/" + path
	}
	if strings.HasPrefix(u.Opaque, "/") {
		return u.Opaque
	}
	return cmp.Or(u.EscapedPath(), "/")
}

func within(host, domain string) bool { return host == domain || strings.HasSuffix(host, "."+domain) }

func pathMatches(path, scope string) bool {
	rest, ok := strings.CutPrefix(path, scope)
	return ok && (rest == "" || rest[0] == '/' || strings.HasSuffix(scope, "/"))
}
