// Package prerender is the life of a hidden tab: whether it may start, what it may not do, and how it ends.
//
// It is a part of the browser, and not meant for use by other programs.
package prerender

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// Config holds the tunable values. A zero field takes its value from [DefaultConfig].
type Config struct {
	Disabled bool

	// Max bounds the prerenders by link and omnibox, or all of them if RulesAsLinks is set.
	// MaxByRules bounds those that rules start at once, and MaxByPointer those that wait for the pointer.
	Max, MaxByRules, MaxByPointer int

	// RulesAsLinks gives prerenders by rules no more freedom than others.
	RulesAsLinks bool

	// NoHTTPS refuses all https pages, and not only those of other sites.
	NoHTTPS bool

	// NoRestrictions lets a hidden page be any site's and do all that a visible one does. It is for experiments.
	NoRestrictions bool

	Life        time.Duration
	MemoryLimit int64
}

// DefaultConfig returns the values of the modern policy.
func DefaultConfig() Config { return Config{}.withDefaults() }

func (c Config) withDefaults() Config {
	c.Max = cmp.Or(c.Max, 1)
	c.MaxByRules = cmp.Or(c.MaxByRules, 10)
	c.MaxByPointer = cmp.Or(c.MaxByPointer, 2)
	c.Life, c.MemoryLimit = cmp.Or(c.Life, 5*time.Minute), cmp.Or(c.MemoryLimit, 100<<20)
	return c
}

// A Trigger is what asked for a prerender.
type Trigger string

// The triggers.
const (
	Link    Trigger = "link"
	Omnibox Trigger = "omnibox"
	Rules   Trigger = "rules"
	Pointer Trigger = "rules-pointer" // a rule that waited for a hover or a press
)

// A Reason says why a prerender was refused or has ended. It is an error whose text is for people.
type Reason string

// The reasons.
const (
	Used Reason = "used"

	Disabled   Reason = "disabled"
	Metered    Reason = "metered"
	NoProcess  Reason = "no-process"
	TooMany    Reason = "too-many"
	Duplicate  Reason = "duplicate"
	Nested     Reason = "nested"
	HTTPS      Reason = "https"
	CrossSite  Reason = "cross-site"
	NoConsent  Reason = "no-consent"
	Method     Reason = "method"
	Media      Reason = "media"
	Auth       Reason = "authentication"
	Status     Reason = "status"
	Memory     Reason = "memory"
	Navigation Reason = "navigation"
	Failed     Reason = "failed"

	Expired   Reason = "expired"
	Replaced  Reason = "replaced"
	Left      Reason = "left"
	Cleared   Reason = "cleared"
	Withdrawn Reason = "withdrawn"
)

var explanations = map[Reason]string{
	Used: "it was swapped in", Disabled: "prerendering is switched off", Metered: "the connection is metered",
	NoProcess: "a prerender needs a process of its own, and there is none to be had", TooMany: "as many pages as are allowed are being prerendered",
	Duplicate: "this page is being prerendered already", Nested: "a prerendered page starts no others",
	HTTPS: "the policy prerenders no https page", CrossSite: "the page is of another site",
	Method: "it made a request that is not a GET", Media: "it has audio or video", Auth: "a server asked for authentication",
	Status: "its document has an error status", Memory: "it took too much memory", Navigation: "it tried to go on to another page",
	Failed: "it did not load", Expired: "nobody went there in time", Replaced: "a likelier page took its place",
	Left: "the tab went elsewhere", Cleared: "the cache was cleared", Withdrawn: "no rule asks for it any more",
	NoConsent: "it is another origin's, and lacks the header Supports-Loading-Mode: credentialed-prerender",
}

func (r Reason) Error() string { return explanations[r] }

// Wasted reports whether the prerender did nothing wrong, and only was not needed.
func (r Reason) Wasted() bool {
	return slices.Contains([]Reason{Expired, Replaced, Left, Cleared, Withdrawn}, r)
}

// A Request asks for a prerender.
type Request struct {
	URL     string // without its fragment
	Target  origin.Origin
	From    origin.Origin // of the page that asks; zero for the omnibox
	Trigger Trigger
	Tab     uint64 // which alone can swap it in

	// Ended, if set, is told why.
	Ended func(Reason)
}

// A Prerender is one hidden page. All its methods may be called on nil, which stands for an ordinary page.
// Those that return an error have abandoned it.
type Prerender struct {
	Request
	manager *Manager
	page    Page
	record  *Record
	swapped chan struct{}
	ended   chan struct{}
}

// Hidden reports whether it has yet to be swapped in.
func (p *Prerender) Hidden() bool {
	select {
	case <-p.Swapped():
		return false
	default:
		return true
	}
}

var always = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// Swapped is closed once the page is an ordinary one.
func (p *Prerender) Swapped() <-chan struct{} {
	if p == nil {
		return always
	}
	return p.swapped
}

// Lenient reports whether it is hidden, and puts off or gets away with what would end another.
func (p *Prerender) Lenient() bool { return p.Hidden() && p.manager.byRules(p.Trigger) }

// Abandon ends it, unless it has been swapped in.
func (p *Prerender) Abandon(reason Reason) error {
	if p.Hidden() && (reason == Failed || !p.manager.config.NoRestrictions) {
		p.manager.end(p, reason)
		if p.Hidden() {
			return reason
		}
	}
	return nil
}

// CheckDocument is asked of each URL that the page's own navigation comes to.
func (p *Prerender) CheckDocument(at origin.Origin) error {
	if p.Hidden() {
		if reason := p.manager.judgeTarget(p.Request, at); reason != "" {
			return p.Abandon(reason)
		}
	}
	return nil
}

// CheckMethod is asked before each request.
func (p *Prerender) CheckMethod(method string) error {
	if method == http.MethodGet || p.Lenient() {
		return nil
	}
	return p.Abandon(Method)
}

// CheckMedia is asked for each audio or video element, and each request of one. If that passes, it waits for the swap.
func (p *Prerender) CheckMedia() error {
	if p.Lenient() {
		return nil
	}
	return p.Abandon(Media)
}

// CheckResponse is asked of each response, with where it is from and whether it is for the page's own document.
func (p *Prerender) CheckResponse(resp *http.Response, from origin.Origin, document bool) error {
	switch status := resp.StatusCode; {
	case status == http.StatusUnauthorized && (document || resp.Header["Www-Authenticate"] != nil), status == http.StatusProxyAuthRequired:
		return p.Abandon(Auth)
	case document && status >= http.StatusBadRequest:
		return p.Abandon(Status)
	case document && status < http.StatusMultipleChoices && p.Lenient() && !from.Same(p.From) &&
		!httpguts.HeaderValuesContainsToken(resp.Header["Supports-Loading-Mode"], "credentialed-prerender"):
		return p.Abandon(NoConsent)
	}
	return nil
}
