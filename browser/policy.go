package browser

import (
	"cmp"
	"fmt"
	"time"

	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// A Policy is every tunable value of a browser. A zero field takes its value from [Modern].
type Policy struct {
	// Name goes in reports, and has no effect.
	Name string

	stack.Policy
	Loader   LoaderConfig
	Renderer RendererConfig
}

// LoaderConfig holds the values that govern a page's requests and hints.
type LoaderConfig = resourcedispatcher.Config

// RendererConfig holds the values that govern renderers.
type RendererConfig struct {
	ProcessModel ProcessModel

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

	// SingleProcess reads all pages inside the browser's own process, with no sandbox. Windows has no other.
	SingleProcess ProcessModel = "single"
)

// UnmarshalText accepts the values of the constants.
func (m *ProcessModel) UnmarshalText(text []byte) error {
	switch model := ProcessModel(text); model {
	case PerSite, SingleProcess:
		*m = model
		return nil
	}
	return fmt.Errorf("want %s or %s", PerSite, SingleProcess)
}

func (p Policy) withDefaults() Policy {
	r := &p.Renderer
	r.ProcessModel = cmp.Or(r.ProcessModel, PerSite)
	r.MemoryLimit = cmp.Or(r.MemoryLimit, 2<<30)
	r.HangTimeout = cmp.Or(r.HangTimeout, 15*time.Second)
	r.ScriptTimeout = cmp.Or(r.ScriptTimeout, 5*time.Second)
	r.ProxyScriptTimeout = cmp.Or(r.ProxyScriptTimeout, 2*time.Second)
	return p
}

// Modern does what today's Chromium does, and also honours the hints that Chromium has retired.
func Modern() Policy {
	return Policy{Name: "modern", Policy: stack.Modern(), Loader: resourcedispatcher.DefaultConfig()}.withDefaults()
}

// Classic does what Chrome did in 2013, and also honours the hints that have come since.
func Classic() Policy {
	p := Modern()
	p.Name, p.Policy = "classic", stack.Classic()
	p.Loader.LatePrefetch = true
	return p
}
