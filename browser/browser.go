// Package browser loads pages as Chrome does, but draws nothing, and reports where the time went.
//
// Pages are read by sandboxed renderers, which are this same program started again. So a program that uses
// this package calls [Init] first thing in main, and a test does so in TestMain.
package browser

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/forerun-project/forerun/browser/internal/profile"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/tune"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/altsvc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/hsts"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/predictor"
	"github.com/forerun-project/forerun/prerender"
	"github.com/forerun-project/forerun/renderer"
	"github.com/forerun-project/forerun/resourcedispatcher"
	"github.com/forerun-project/forerun/sandbox"
)

// The errors of a page that did not load, besides those of package stack and the cause of a context's end.
var (
	ErrClosed       = errors.New("the browser is closed")
	ErrRendererLost = errors.New("the page's renderer was lost")
	ErrNoSandbox    = sandbox.ErrUnavailable
	ErrPageClosed   = resourcedispatcher.ErrPageClosed
	ErrBlocked      = resourcedispatcher.ErrBlocked
	ErrRedirect     = resourcedispatcher.ErrRedirect
	ErrNotAPage     = resourcedispatcher.ErrNotAPage
	ErrTooLarge     = resourcedispatcher.ErrTooLarge
	ErrNoElement    = resourcedispatcher.ErrNoElement
)

// A StatusError says that the document had a status of 400 or above. The page has loaded all the same.
type StatusError = resourcedispatcher.StatusError

var initialized atomic.Bool

// Init returns at once in the program that the user started. In a renderer it takes over, and never returns.
func Init() {
	if ipc.IsChild() {
		tune.Process()
		ipc.ServeChild(renderer.Run)
	}
	initialized.Store(true)
}

// A Sandbox says how strictly renderers must be confined.
type Sandbox int

// The choices.
const (
	// SandboxAuto confines renderers on Linux, and fails if it cannot. Other systems have no sandbox.
	SandboxAuto Sandbox = iota

	// SandboxRequired fails on those too.
	SandboxRequired

	SandboxOff
)

// A Config describes a browser. The zero value is a cold one under the modern policy.
type Config struct {
	Policy Policy

	// Network is what the stack is connected to. Its Policy is replaced by that above,
	// and its cache, cookies, HSTS and HTTP/3 stores, user agent and log are made if missing.
	// It always fetches the intermediate certificates that a server leaves out.
	Network stack.Config

	Device Device

	// NoScripts is a browser with JavaScript turned off: it fetches no scripts, and shows <noscript>.
	NoScripts bool

	Sandbox Sandbox

	// AllowPrivate lets a page from a public address reach local and private ones.
	AllowPrivate bool

	// ProxyScript is the source of a PAC file, which then chooses the proxies.
	ProxyScript string

	// Profile is a folder that keeps the cache, cookies and all that is learned, for one browser at a time.
	// Without it nothing outlasts the browser.
	Profile string

	// StorageState, if set, is what the browser starts with, over what its profile has.
	StorageState *StorageState

	// Block, if set, reports whether the requests for a URL are to fail. It is not asked about a tab's own document.
	// It must be safe for concurrent use.
	Block func(url string) bool

	// Metered says that the connection costs by the byte, so nothing is prerendered.
	Metered bool

	// SearchURL is where the omnibox takes text that is no address, with %s in the place of that.
	SearchURL string

	// Referrals lists, for the host of a page, hosts to resolve as soon as that page is asked for.
	Referrals map[string][]string

	// Renderers, if set, keeps renderers for later browsers. It is used only if Network has a virtual clock.
	Renderers *RendererPool

	// WithoutHints are switched off, as an earlier report has them. WithHints are values of a Link header that each page gets.
	WithoutHints []result.Hint
	WithHints    []string
}

// A Browser is a set of tabs that share one network stack. It is safe for concurrent use.
type Browser struct {
	log          *netlog.Log
	stack        *stack.Stack
	dispatcher   *resourcedispatcher.ResourceDispatcherHost
	cache        *httpcache.Cache
	hsts         *hsts.Store
	http3        *altsvc.Store
	cookies      *cookies.Jar
	initial      *StorageState    // may be nil
	profile      *profile.Profile // may be nil
	predictor    *predictor.Predictor
	prerenders   *prerender.Manager
	searchURL    string
	closing      func() error
	saving       sync.Mutex
	work         sync.WaitGroup // of pages that are being closed
	renderers    *renderers
	proxyScript  *proxyScript // may be nil
	recorder     *result.Recorder
	stopRecorder func()

	mu         sync.Mutex
	tabs       map[*Tab]struct{}
	foreground *Tab // may be nil
	lastTab    uint64
	closed     bool
}

// New returns a browser, which the caller must close. It starts no process until one is needed.
func New(config Config) (*Browser, error) {
	if !initialized.Load() {
		return nil, errors.New("browser.Init must be called first in main, or in TestMain: renderers are this program started again")
	}
	if err := renderer.Check(); err != nil {
		return nil, err
	}
	policy := config.Policy.withDefaults()
	launcher := launcher{
		config:  policy.Renderer,
		sandbox: config.Sandbox != SandboxOff && sandbox.Supported,
		clock:   config.Network.Clock,
		pool:    config.Renderers,
	}
	if config.Sandbox == SandboxRequired && (!launcher.sandbox || launcher.inProcess()) {
		return nil, fmt.Errorf("%w: it takes Linux, and renderers in processes of their own", ErrNoSandbox)
	}

	search, err := searchProvider(config.SearchURL)
	if err != nil {
		return nil, err
	}

	device, network := config.Device.withDefaults(), config.Network
	network.Policy = policy.Policy
	network.Log = cmp.Or(network.Log, new(netlog.Log))
	network.Cookies = cmp.Or(network.Cookies, new(cookies.Jar))
	network.HSTS = cmp.Or(network.HSTS, hsts.New())
	network.HTTP3 = cmp.Or(network.HTTP3, new(altsvc.Store))
	network.FetchIntermediates = true
	network.UserAgent = cmp.Or(network.UserAgent, device.UserAgent)

	b := &Browser{
		log: network.Log, hsts: network.HSTS, http3: network.HTTP3, cookies: network.Cookies, initial: config.StorageState, tabs: map[*Tab]struct{}{},
		prerenders: prerender.NewManager(policy.Prerender, config.Metered), searchURL: config.SearchURL,
	}
	b.closing = sync.OnceValue(b.close)
	saved, err := b.restore(config.Profile, &network)
	if err != nil {
		return nil, err
	}
	if config.ProxyScript != "" {
		b.proxyScript = newProxyScript(config.ProxyScript, launcher, func() *stack.Stack { return b.stack })
		network.Proxy = b.proxyScript
	}
	b.stack = stack.New(network)
	b.stack.RememberHTTP2(saved.HTTP2)
	b.recorder, b.stopRecorder = result.NewRecorder(b.log)
	b.predictor = predictor.New(policy.Predictor, predictor.Environment{Stack: b.stack, Log: b.log, Referrals: config.Referrals, Search: search}, saved.Predictor)
	var without []resourcedispatcher.HintID
	for _, h := range config.WithoutHints {
		without = append(without, resourcedispatcher.HintID{Rel: h.Rel, URL: h.URL, Kind: h.Source.Kind, Line: h.Source.Line})
	}
	b.dispatcher = resourcedispatcher.New(policy.Loader, resourcedispatcher.Environment{
		WithoutHints: without, WithHints: config.WithHints, Block: config.Block,
		Stack: b.stack, Cookies: network.Cookies, Log: b.log, Timing: b.timing, AllowPrivate: config.AllowPrivate,
		Settings: &ipc.Settings{
			Width: float64(device.Width), Height: float64(device.Height), Scale: device.Scale, Touch: device.Touch,
			UserAgent: strings.ToValidUTF8(network.UserAgent, ""), NoScripts: config.NoScripts, ScriptTimeout: int64(policy.Renderer.ScriptTimeout),
		},
	})
	b.initial.start(b)
	b.renderers = newRenderers(launcher, b.dispatcher)
	if b.proxyScript != nil {
		if err := b.proxyScript.check(); err != nil {
			b.Close()
			return nil, err
		}
	}
	return b, nil
}

// timing is a fetch's entry in a script's performance timeline.
func (b *Browser) timing(fetch netlog.Source) *ipc.Timing {
	r, ok := b.recorder.Resource(fetch)
	if !ok {
		return nil
	}
	return &ipc.Timing{Protocol: r.NextHopProtocol, Numbers: []float64{
		float64(r.StartTime), float64(r.ResponseEnd), float64(r.RedirectStart), float64(r.RedirectEnd),
		float64(r.FetchStart), float64(r.DomainLookupStart), float64(r.DomainLookupEnd),
		float64(r.ConnectStart), float64(r.SecureConnectionStart), float64(r.ConnectEnd), float64(r.RequestStart), float64(r.ResponseStart),
		float64(r.TransferSize), float64(r.EncodedBodySize), float64(r.DecodedBodySize), float64(r.ResponseStatus), float64(r.RedirectCount),
	}}
}

// Close closes all tabs, and returns when all renderers are gone. Its error says what the profile could not keep.
func (b *Browser) Close() error { return b.closing() }

func (b *Browser) close() error {
	b.mu.Lock()
	tabs := b.tabs
	b.tabs, b.closed = nil, true
	b.mu.Unlock()
	for t := range tabs {
		t.close(ErrClosed)
	}
	b.work.Wait()
	b.renderers.close()
	if b.proxyScript != nil {
		b.proxyScript.close()
	}
	b.save()
	err := b.stack.Close()
	b.predictor.Close()
	b.stopRecorder()
	if b.profile != nil {
		err = errors.Join(err, b.cache.Close(), b.profile.Close())
	}
	return err
}
