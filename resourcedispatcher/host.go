// Package resourcedispatcher is the one way from renderers to the network.
//
// A [ResourceMessageFilter] on each renderer's channel turns its messages into fetches of the one
// [ResourceDispatcherHost], which checks them against what the browser knows of the asking [Document],
// gives them their headers and priority, follows their redirects and streams back what the renderer may see.
//
// It is a part of the browser, and not meant for use by other programs.
package resourcedispatcher

import (
	"cmp"
	"sync/atomic"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/storage"
)

// Config holds the dispatcher's tunable values. A zero field takes its value from [DefaultConfig].
type Config struct {
	MaxRedirects int

	// The quotas of one page, with all its frames. Real pages stay far below them.
	MaxRequests, MaxHints, MaxFrames, MaxFrameDepth int

	// MaxBodyBytes bounds a decompressed body that goes to a renderer: a document, stylesheet or script.
	MaxBodyBytes int

	// MaxDelayable and MaxDelayablePerHost bound a page's requests of low priority to servers
	// that are not known to speak HTTP/2, where they would crowd out what comes later and matters more.
	MaxDelayable, MaxDelayablePerHost int

	// TightLimit is how many requests a document may have in flight, until its body begins, before those of low priority wait.
	TightLimit int

	// BackgroundLimit is the same for a background tab, while the foreground tab has any.
	BackgroundLimit int

	// LatePrefetch holds prefetches until the load event.
	LatePrefetch bool

	// StalePrefetch lets what a link has prefetched serve once within five minutes, however stale.
	StalePrefetch bool

	// StandardEarlyHints has the links of a 103 act as those of the final response do, which is what the HTML standard says.
	// Chromium preloads them only into the cache, and drops those with a parameter such as media.
	StandardEarlyHints bool

	// NoHints reports all hints as ignored, and acts on none. IgnoredHints does so for some.
	NoHints      bool
	IgnoredHints HintKinds

	// NoHintReuse lets no request have what a preload or a prefetch has brought.
	NoHintReuse bool

	// AwaitServiceWorkers has a page count as busy while its service worker fetches for itself, as it does to fill its cache.
	// A worker that has not finished installing is lost with its page, so set this if later pages are to have it.
	AwaitServiceWorkers bool

	// NoFetchPriority disregards the attribute of that name, and NoDNSControl X-DNS-Prefetch-Control.
	NoFetchPriority, NoDNSControl bool
}

// DefaultConfig returns the values of the modern policy.
func DefaultConfig() Config { return Config{}.withDefaults() }

func (c Config) withDefaults() Config {
	c.MaxRedirects = cmp.Or(c.MaxRedirects, 20)
	c.MaxDelayable = cmp.Or(c.MaxDelayable, 10)
	c.MaxDelayablePerHost = cmp.Or(c.MaxDelayablePerHost, 6)
	c.TightLimit = cmp.Or(c.TightLimit, 2)
	c.BackgroundLimit = cmp.Or(c.BackgroundLimit, 3)
	c.MaxRequests = cmp.Or(c.MaxRequests, 10_000)
	c.MaxHints = cmp.Or(c.MaxHints, 2000)
	c.MaxFrames = cmp.Or(c.MaxFrames, 1000)
	c.MaxFrameDepth = cmp.Or(c.MaxFrameDepth, 32)
	c.MaxBodyBytes = cmp.Or(c.MaxBodyBytes, 64<<20)
	return c
}

// An Environment is what a host works with.
type Environment struct {
	Stack   *stack.Stack
	Cookies *cookies.Jar // the stack's
	Log     *netlog.Log

	// Settings go to the renderer with each page.
	Settings *ipc.Settings

	// Timing returns what the log knows of a fetch.
	Timing func(fetch netlog.Source) *ipc.Timing

	// WithoutHints are switched off. WithHints are acted on as if each page had them in a Link header.
	WithoutHints []HintID
	WithHints    []string

	// Block, if set, reports whether the user has ruled a URL out.
	Block func(url string) bool

	// AllowPrivate lets public pages reach local and private addresses.
	AllowPrivate bool
}

// A ResourceDispatcherHost serves all renderers of a browser. It is safe for concurrent use.
type ResourceDispatcherHost struct {
	config    Config
	env       Environment
	log       *netlog.Log
	scheduler *scheduler
	storage   storage.Store

	opaqueOrigins atomic.Uint64 // ever made
}

// New returns a host. Only what origins store outlives its pages.
func New(config Config, env Environment) *ResourceDispatcherHost {
	config = config.withDefaults()
	return &ResourceDispatcherHost{config: config, env: env, log: env.Log, scheduler: newScheduler(config)}
}
