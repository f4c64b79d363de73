package browser

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/predictor"
	"github.com/forerun-project/forerun/prerender"
	"github.com/forerun-project/forerun/resourcedispatcher"
	"github.com/forerun-project/forerun/sandbox"
)

// A Policy is every tunable value of a browser. A zero field takes its value from [Modern].
type Policy struct {
	// Name goes in reports, and has no effect.
	Name string

	stack.Policy
	Loader    LoaderConfig
	Renderer  RendererConfig
	Predictor PredictorConfig
	Prerender PrerenderConfig
}

// PredictorConfig holds the values that govern what the browser guesses and learns.
type PredictorConfig = predictor.Config

// PrerenderConfig holds the values that govern hidden tabs.
type PrerenderConfig = prerender.Config

// LoaderConfig holds the values that govern a page's requests and hints.
type LoaderConfig = resourcedispatcher.Config

// RendererConfig holds the values that govern renderers.
type RendererConfig struct {
	ProcessModel ProcessModel

	// MaxProcesses is the number from which pages share renderers. By default it follows from the available memory.
	MaxProcesses int

	// MemoryLimit is how many bytes a sandboxed renderer may take.
	MemoryLimit int64

	// HangTimeout is how long a renderer may leave the browser without an answer before it is killed.
	HangTimeout time.Duration

	// ScriptTimeout is how long a page's script may run without a break before it is interrupted.
	ScriptTimeout time.Duration

	// ProxyScriptTimeout bounds one run of a PAC script.
	ProxyScriptTimeout time.Duration
}

// A ProcessModel says which pages share a renderer.
type ProcessModel string

// The models.
const (
	// PerSite gives each site one renderer, for all its tabs.
	PerSite ProcessModel = "site"

	// PerSiteInstance gives each site of each tab its own.
	PerSiteInstance ProcessModel = "site-instance"

	// PerTab gives each tab one, for all its sites and frames.
	PerTab ProcessModel = "tab"

	// SingleProcess reads all pages inside the browser's own process, with no sandbox. Windows has no other.
	SingleProcess ProcessModel = "single"
)

// UnmarshalText accepts the values of the constants.
func (m *ProcessModel) UnmarshalText(text []byte) error {
	switch model := ProcessModel(text); model {
	case PerSite, PerSiteInstance, PerTab, SingleProcess:
		*m = model
		return nil
	}
	return fmt.Errorf("want %s, %s, %s or %s", PerSite, PerSiteInstance, PerTab, SingleProcess)
}

func (p Policy) withDefaults() Policy {
	r := &p.Renderer
	r.ProcessModel = cmp.Or(r.ProcessModel, PerSite)
	r.MaxProcesses = cmp.Or(r.MaxProcesses, processLimit())
	r.MemoryLimit = cmp.Or(r.MemoryLimit, 2<<30)
	r.HangTimeout = cmp.Or(r.HangTimeout, 15*time.Second)
	r.ScriptTimeout = cmp.Or(r.ScriptTimeout, 5*time.Second)
	r.ProxyScriptTimeout = cmp.Or(r.ProxyScriptTimeout, 2*time.Second)
	p.Cache.MemoryBytes = cmp.Or(p.Cache.MemoryBytes, stack.Modern().Cache.MemoryBytes)
	p.Cache.DiskBytes = cmp.Or(p.Cache.DiskBytes, stack.Modern().Cache.DiskBytes)
	return p
}

// processLimit gives renderers half of the available memory, at what one takes for a page with scripts.
var processLimit = sync.OnceValue(func() int {
	const perRenderer, least, most = 64 << 20, 3, 128
	return int(min(max(cmp.Or(sandbox.AvailableMemory(), 4<<30)/2/perRenderer, least), most))
})

// Modern does what today's Chromium does, and also honours the hints that Chromium has retired.
func Modern() Policy {
	return Policy{
		Name: "modern", Policy: stack.Modern(), Loader: resourcedispatcher.DefaultConfig(),
		Predictor: predictor.DefaultConfig(), Prerender: prerender.DefaultConfig(),
	}.withDefaults()
}

// Classic does what Chrome did in 2013, and also honours the hints that have come since.
func Classic() Policy {
	p := Modern()
	p.Name, p.Policy = "classic", stack.Classic()
	p.Loader.LatePrefetch, p.Loader.StalePrefetch = true, true
	p.Loader.StandardEarlyHints = true
	p.Predictor.MaxOrigins, p.Predictor.GuessSecondConnection = 10, true
	p.Predictor.OmniboxPreconnect, p.Predictor.OmniboxPrerender = 0.5, 0.8
	p.Prerender.RulesAsLinks = true
	p.Prerender.NoHTTPS = true
	p.Prerender.Life = 30 * time.Second
	return p
}
