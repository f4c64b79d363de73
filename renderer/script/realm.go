// Package script runs a document's JavaScript on sobek.
//
// The web platform is in the web folder, written in JavaScript over two small sets of Go functions: the [DOM], and
// the window that the renderer gives to [NewRealm]. It aims at the requests that scripts cause, and no further.
package script

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"sync"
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
}

// A Failure is the reason why some script did not run to its end.
type Failure struct {
	Text, URL   string
	Line        int
	Interrupted bool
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
		_, err = r.vm.RunProgram(program)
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

func (r *Realm) callHook(name string, args ...sobek.Value) {
	r.enter(func() error {
		hook, _ := sobek.AssertFunction(r.hooks.Get(name))
		_, err := hook(nil, args...)
		return err
	})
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
	if err := run(); err != nil {
		r.report(err)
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

func (r *Realm) trackRejection(p *sobek.Promise, operation sobek.PromiseRejectionOperation) {
	const most = 20 // more say nothing new
	if operation == sobek.PromiseRejectionReject && len(r.rejections) < most && !r.reporting {
		r.rejections = append(r.rejections, p)
	} else if operation == sobek.PromiseRejectionHandle {
		r.rejections = slices.DeleteFunc(r.rejections, func(other *sobek.Promise) bool { return other == p })
	}
}

func (r *Realm) report(err error) {
	var interrupted *sobek.InterruptedError
	var overflow *sobek.StackOverflowError
	var thrown *sobek.Exception
	var invalid *syntaxError
	switch {
	case errors.As(err, &interrupted):
		if r.depth > 1 {
			r.vm.Interrupt(nil) // the script that this one ran inside has had its time too
			return
		}
		if r.clock.Virtual() {
			r.clock.Set(r.entered.Add(r.limit)) // how far it has got depends on the machine
		}
		f := located(fmt.Sprintf("a script was interrupted after %v", r.limit), interrupted.String())
		f.Interrupted = true
		r.fail(f)
	case errors.As(err, &overflow):
		r.fail(located("RangeError: too much recursion", overflow.String()))
	case errors.As(err, &invalid):
		r.fail(invalid.Failure)
	case errors.As(err, &thrown) && !r.reporting:
		r.reporting = true // the page's own error handlers run, and may throw too
		r.callHook("uncaught", thrown.Value())
		r.reporting = false
	default:
		r.fail(Failure{Text: err.Error()})
	}
}

var stackFrame = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(https?://[^\s()]+):(\d+):\d+\(`) })

// located finds the innermost frame of the page's own in a stack trace.
func located(text, stack string) Failure {
	f := Failure{Text: text}
	if frame := stackFrame().FindStringSubmatch(stack); frame != nil {
		f.URL = frame[1]
		f.Line, _ = strconv.Atoi(frame[2])
	}
	return f
}
