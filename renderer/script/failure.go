package script

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/grafana/sobek"
)

// This file turns what goes wrong in the engine into a [Failure].

func (r *Realm) trackRejection(p *sobek.Promise, operation sobek.PromiseRejectionOperation) {
	const most = 20 // more say nothing new
	if operation == sobek.PromiseRejectionReject && len(r.rejections) < most && !r.reporting {
		r.rejections = append(r.rejections, p)
	} else if operation == sobek.PromiseRejectionHandle {
		r.rejections = slices.DeleteFunc(r.rejections, func(other *sobek.Promise) bool { return other == p })
	}
}

func (r *Realm) reportRejections() {
	rejections := r.rejections
	r.rejections = nil
	r.reporting = true
	for _, p := range rejections {
		r.callHook("rejected", r.vm.ToValue(p), p.Result())
	}
	r.reporting = false
}

func (r *Realm) report(err error) {
	var interrupted *sobek.InterruptedError
	var overflow *sobek.StackOverflowError
	var thrown *sobek.Exception
	var invalid *syntaxError
	switch {
	case errors.As(err, &interrupted):
		r.agent.interrupt() // any script that this one ran inside has had its time too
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

// reportInterruption is for the outermost call, which has ended with err. That may be any error or none:
// the engine turns a module's interruption into a rejection, and a match that gives up throws.
func (r *Realm) reportInterruption(err error) {
	var stack []sobek.StackFrame
	if interrupted, ok := errors.AsType[*sobek.InterruptedError](err); ok {
		stack = interrupted.Stack()
	} else if thrown, ok := errors.AsType[*sobek.Exception](err); ok {
		stack = thrown.Stack()
	}
	for _, each := range r.agent.allRealms() {
		each.rejections = nil
	}
	if r.clock.Virtual() {
		r.clock.Set(r.entered.Add(r.limit)) // how far it has got depends on the machine
	}
	f := locatedIn(fmt.Sprintf("a script was interrupted after %v", r.limit), stack)
	f.Interrupted = true
	r.fail(f)
}

// Caller returns where the page's innermost code is that is running, or "" if none is.
func (r *Realm) Caller() (url string, line int) {
	const depth = 16
	f := locatedIn("", r.vm.CaptureCallStack(depth, nil))
	return f.URL, f.Line
}

// locatedIn finds the innermost frame of the page's own. It runs none of the page's code.
func locatedIn(text string, stack []sobek.StackFrame) Failure {
	for _, frame := range stack {
		if strings.HasPrefix(frame.SrcName(), "http") {
			return Failure{Text: text, URL: frame.SrcName(), Line: frame.Position().Line}
		}
	}
	return Failure{Text: text}
}

var stackFrame = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(https?://[^\s()]+):(\d+):\d+\(`) })

// located is locatedIn for the text of a stack trace.
func located(text, stack string) Failure {
	f := Failure{Text: text}
	if frame := stackFrame().FindStringSubmatch(stack); frame != nil {
		f.URL = frame[1]
		f.Line, _ = strconv.Atoi(frame[2])
	}
	return f
}
