// Package script runs a document's JavaScript on sobek.
//
// The web platform is written in JavaScript over three sets of Go functions: the tree's, the engine's, and those of the window
// that the renderer gives to [NewRealm]. It aims at the requests that scripts cause, and says what it lacks.
// The platform folder has its modules, by standard. Most are loaded only when a page first touches them.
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
	"github.com/forerun-project/forerun/renderer/script/internal/catalog"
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
	Gap         bool // the script has met something that Chromium has, and we lack
}

// Bytes is an ArrayBuffer.
type Bytes = sobek.ArrayBuffer

// A Realm is one document's global object, or one worker's. It is not safe for concurrent use.
type Realm struct {
	vm      *sobek.Runtime
	scope   catalog.Scope
	agent   *Agent
	dom     *DOM // nil for a worker
	base    func() *weburl.URL
	modules *Modules
	fail    func(Failure)
	membrane

	bindings []sobek.MetaProperty     // the import.meta of the platform's modules
	loaded   map[string]*sobek.Object // the exports of those
	hooks    *sobek.Object
	window   methods

	limit     time.Duration
	time      *clock.Clock // the renderer's, or nil unless that is virtual
	clock     *clock.Clock // the same, if the realm's work takes time on it
	entered   time.Time    // on that, when the running script began
	disabled  bool
	reporting bool

	rejections []*sobek.Promise       // that nobody has handled yet
	bases      map[string]*weburl.URL // of classic scripts, by name
	muted      map[string]bool        // likewise
	gaps       map[string]bool        // that have been reported
}

// Run runs a classic script.
func (r *Realm) Run(c *Classic) {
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
	r.callHook("fire", r.handle(n), r.vm.ToValue(event))
}

// FireWith dispatches the event of an animation or a transition, with its name and its elapsed time.
func (r *Realm) FireWith(n *html.Node, event, name string, seconds float64) {
	r.callHook("animated", r.handle(n), r.vm.ToValue(event), r.vm.ToValue(name), r.vm.ToValue(seconds))
}

// Edit changes a form's field as the user would, and returns the name of the platform's refusal. Both names are those of package ipc.
func (r *Realm) Edit(n *html.Node, action, text string) (refusal string) {
	r.callHook("edit", r.handle(n), r.vm.ToValue(action), r.vm.ToValue(text))
	return r.Ask("editRefusal", n)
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
	if answer := r.callHook(name, r.handle(n)); sobek.IsString(answer) {
		return answer.String()
	}
	return ""
}

// callHook returns nil if the hook has not run to its end.
// One that returns an object has given a generator, whose steps are taken with a microtask checkpoint after each.
func (r *Realm) callHook(name string, args ...sobek.Value) (result sobek.Value) {
	r.enter(func() (err error) {
		result, err = r.hook(name)(nil, args...)
		steps, more := result.(*sobek.Object)
		for more {
			var unfinished sobek.Value
			unfinished, err = r.hook("step")(nil, steps)
			more = err == nil && unfinished.ToBoolean()
		}
		return err
	})
	return result
}

func (r *Realm) hook(name string) sobek.Callable {
	hook, _ := sobek.AssertFunction(r.hooks.Get(name))
	return hook
}

// call is for a hook that a native needs, while a script of the agent's is running. It throws what that throws.
func (r *Realm) call(name string, args ...sobek.Value) sobek.Value {
	result, err := r.hook(name)(nil, args...)
	if err != nil {
		panic(err)
	}
	return result
}

// Import runs a classic script from within another, as importScripts does. It returns what that throws.
func (r *Realm) Import(c *Classic) error {
	if c.statics {
		r.call("keepMatches")
	}
	program, err := c.program()
	if err == nil {
		r.bases[c.name] = c.base
		r.muted[c.name] = c.muted
		_, err = r.vm.RunProgram(program)
	}
	return err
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
	r.agent.watchdog.stop()
	return r.startWatchdog
}

func (r *Realm) startWatchdog() {
	a := r.agent
	a.watchdog = newWatchdog(r.limit, r.time.Virtual(), a.interrupt)
	if r.clock.Virtual() {
		r.entered = r.clock.Now()
	}
}

func (a *Agent) interrupt() {
	for _, r := range a.allRealms() {
		r.vm.Interrupt(nil)
	}
}

// enter is the one way into the engine. It keeps the time limit, and reports what goes wrong.
func (r *Realm) enter(run func() error) {
	if r.disabled {
		return
	}
	a := r.agent
	a.depth++
	defer func() { a.depth-- }()
	defer r.modules.library.lendTo(r.modules)()
	if a.depth == 1 {
		for _, each := range a.allRealms() {
			each.vm.ClearInterrupt()
		}
		r.startWatchdog()
		defer r.leave()
	}
	err := run()
	if err != nil {
		r.report(err)
	}
	_, interrupted := errors.AsType[*sobek.InterruptedError](err) // perhaps by the watchdog from before a pause
	if a.depth == 1 && (interrupted || a.watchdog.hasBarked()) {
		r.reportInterruption(err)
	} else if a.depth == 1 {
		for _, each := range a.allRealms() {
			each.reportRejections()
		}
	}
}

func (r *Realm) leave() {
	r.agent.watchdog.stop()
	if r.time.Virtual() {
		r.time.Yield()
	}
	if fault := recover(); fault != nil { // the engine's state is unknown, but the page can go on without it
		r.disabled = true
		r.fail(Failure{Text: fmt.Sprint("the script engine failed, and runs no more of this document's scripts: ", fault)})
	}
}
