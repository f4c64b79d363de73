// Package script runs a document's JavaScript on sobek.
//
// The web platform is written in JavaScript over two small sets of Go functions: the [DOM], and the window that the
// renderer gives to [NewRealm]. It aims at the requests that scripts cause, and no further. What every page needs
// is in the web folder. The platform folder has modules, by standard, which are loaded when a page first touches them.
package script

import (
	"errors"
	"fmt"
	"time"

	"github.com/grafana/sobek"
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/internal/clock"
)

// maxCallDepth is about what V8 allows.
const maxCallDepth = 8000

// A Source is the text of a script, and where it stands.
type Source struct {
	Text string
	Name string      // the URL of its file
	Line int         // of its first line there
	Base *weburl.URL // of its imports

	// Muted is set for another origin's script that CORS has not shared. The page learns nothing of its errors.
	Muted bool
}

// A Failure is the reason why some script did not run to its end, or an error that one has logged.
type Failure struct {
	Text, URL   string
	Line        int
	Interrupted bool
	Logged      bool // the script has only said it, and nothing is known to be missing
}

// Bytes is an ArrayBuffer.
type Bytes = sobek.ArrayBuffer

// A Realm is one document's global object. It is not safe for concurrent use.
type Realm struct {
	vm      *sobek.Runtime
	dom     *DOM
	modules *Modules
	fail    func(Failure)
	hooks   *sobek.Object
	loaded  map[string]*sobek.Object // the exports of the platform's modules

	natives, window methods

	limit     time.Duration
	watchdog  *watchdog
	clock     *clock.Clock // nil unless it is virtual
	entered   time.Time    // on that, when the running script began
	depth     int          // of calls from Go
	disabled  bool
	reporting bool

	rejections []*sobek.Promise       // that nobody has handled yet
	bases      map[string]*weburl.URL // of classic scripts, by name
	muted      map[string]bool        // likewise
}

// Run runs a classic script.
func (r *Realm) Run(c *Classic) {
	r.Hook("parsed")
	r.clock.Spend(vclock.ScriptByte, c.length)
	if c.statics {
		r.Hook("keepMatches")
	}
	r.enter(func() error {
		program, err := c.program()
		if err != nil {
			return err
		}
		r.bases[c.name] = c.base
		r.muted[c.name] = c.muted
		_, err = r.vm.RunProgram(program)
		if thrown, ok := errors.AsType[*sobek.Exception](err); ok && c.muted {
			r.reportMuted(thrown)
			return nil
		}
		return err
	})
}

// Fire dispatches an event of the browser's own at n.
func (r *Realm) Fire(n *html.Node, event string) {
	r.callHook("fire", r.vm.ToValue(r.dom.ID(n)), r.vm.ToValue(event))
}

// Hook calls one of the platform's hooks.
func (r *Realm) Hook(name string, numbers ...int) {
	args := make([]sobek.Value, len(numbers))
	for i, n := range numbers {
		args[i] = r.vm.ToValue(n)
	}
	r.callHook(name, args...)
}

// Tell is Hook with texts.
func (r *Realm) Tell(name string, texts ...string) {
	args := make([]sobek.Value, len(texts))
	for i, text := range texts {
		args[i] = r.vm.ToValue(text)
	}
	r.callHook(name, args...)
}

// Ask returns the text that a hook gives for a node, or "" if it gives none.
func (r *Realm) Ask(name string, n *html.Node) string {
	if answer := r.callHook(name, r.vm.ToValue(r.dom.ID(n))); sobek.IsString(answer) {
		return answer.String()
	}
	return ""
}

// callHook returns nil if the hook has not run to its end.
func (r *Realm) callHook(name string, args ...sobek.Value) (result sobek.Value) {
	r.enter(func() (err error) {
		hook, _ := sobek.AssertFunction(r.hooks.Get(name))
		result, err = hook(nil, args...)
		return err
	})
	return result
}

// Bytes gives a copy of data to scripts.
func (r *Realm) Bytes(data []byte) Bytes { return r.vm.NewArrayBuffer(append([]byte{}, data...)) }

// Disable keeps any more scripts from running. It may be called on nil.
func (r *Realm) Disable() {
	if r != nil {
		r.disabled = true
	}
}

// Pause stops the running script's clock while it waits for the network.
func (r *Realm) Pause() (resume func()) {
	r.watchdog.stop()
	return r.startWatchdog
}

func (r *Realm) startWatchdog() {
	r.watchdog = newWatchdog(r.limit, r.clock.Virtual(), func() { r.vm.Interrupt(nil) })
	if r.clock.Virtual() {
		r.entered = r.clock.Now()
	}
}

// enter is the one way into the engine. It keeps the time limit, and reports what goes wrong.
func (r *Realm) enter(run func() error) {
	if r.disabled {
		return
	}
	r.depth++
	if r.depth == 1 {
		r.vm.ClearInterrupt()
		r.startWatchdog()
		defer r.modules.library.lendTo(r.modules)()
		defer r.leave()
	}
	defer func() { r.depth-- }()
	err := run()
	if err != nil {
		r.report(err)
	}
	_, interrupted := errors.AsType[*sobek.InterruptedError](err) // perhaps by the watchdog from before a pause
	if r.depth == 1 && (interrupted || r.watchdog.hasBarked()) {
		r.reportInterruption(err)
	}
}

func (r *Realm) leave() {
	r.watchdog.stop()
	if r.clock.Virtual() {
		r.clock.Yield()
	}
	if fault := recover(); fault != nil { // the engine's state is unknown, but the page can go on without it
		r.disabled = true
		r.fail(Failure{Text: fmt.Sprint("the script engine failed, and runs no more of this document's scripts: ", fault)})
		return
	}
	if len(r.rejections) > 0 {
		rejections := r.rejections
		r.rejections = nil
		r.reporting = true
		for _, p := range rejections {
			r.callHook("rejected", p.Result())
		}
		r.reporting = false
	}
}
