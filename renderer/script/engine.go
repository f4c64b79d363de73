package script

import (
	"reflect"
	"strings"
	"unicode"

	"github.com/grafana/sobek"

	"github.com/forerun-project/forerun/renderer/script/internal/catalog"
)

// engine is what the platform needs of the engine itself.
type engine struct{ realm *Realm }

// Failed reports an exception that nothing caught.
func (e engine) Failed(text, stack string) { e.realm.fail(located(text, stack)) }

// Logged reports what a script has given to console.error, at the place of the call.
func (e engine) Logged(text, stack string) {
	f := located(text, stack)
	f.Logged = true
	e.realm.fail(f)
}

// Gap reports, once, that the page has met something which Chromium has and we lack. It finds the place itself.
func (e engine) Gap(text string) {
	if !e.realm.gaps[text] {
		e.PendingGap(text)()
	}
}

// PendingGap is Gap for something that may turn out to be the page's own. It is reported when the result is called.
func (e engine) PendingGap(text string) (report func()) {
	const depth = 20 // of the platform's own calls
	r := e.realm
	f := locatedIn(text, r.vm.CaptureCallStack(depth, nil))
	f.Gap = true
	return func() {
		if !r.gaps[text] {
			r.gaps[text] = true
			r.fail(f)
		}
	}
}

// Knows reports whether Chromium's global object has a name, and Describe what it says of that.
func (e engine) Knows(name string) bool    { return e.realm.scope.Has(name) }
func (engine) Describe(name string) string { return catalog.Describe(name) }

// Handlers returns the names of the event handlers that Chromium's global object has, with spaces between them.
func (e engine) Handlers() string { return e.realm.scope.Handlers() }

// MakeEnumerable has the members of a prototype show in a for-in loop, as those of Web IDL do.
func (engine) MakeEnumerable(prototype *sobek.Object) {
	for _, name := range prototype.GetOwnPropertyNames() {
		if name != "constructor" {
			_ = prototype.DefineDataProperty(name, nil, sobek.FLAG_NOT_SET, sobek.FLAG_NOT_SET, sobek.FLAG_TRUE) // it stays as it is otherwise
		}
	}
}

// Locate returns the file and the line of the page's innermost code in a stack trace.
func (e engine) Locate(stack string) Failure { return located("", stack) }

// CalledFromEval reports whether the page's innermost code was made from text.
func (e engine) CalledFromEval() bool {
	const depth = 4 // this, the platform's caller, and some room
	for _, frame := range e.realm.vm.CaptureCallStack(depth, nil) {
		if name := frame.SrcName(); name != "<native>" && !strings.HasPrefix(name, platformName) {
			return name == "<eval>"
		}
	}
	return false
}

// Words splits text at ASCII spaces. It takes the engine's own form of a call, since a realm's start makes hundreds.
func (e engine) Words(call sobek.FunctionCall) sobek.Value {
	var words []any
	for word := range strings.FieldsFuncSeq(call.Argument(0).String(), isASCIIWhitespace) {
		words = append(words, word)
	}
	return e.realm.vm.NewArray(words...)
}

// methods gives JavaScript those of a Go value. The engine would wrap a method anew at each call.
type methods struct {
	of      *sobek.Object
	wrapped map[string]sobek.Value
}

// A timekeeper has the methods of a window that pages call most. They are bound without reflection.
type timekeeper interface {
	Now() float64
	After(milliseconds float64) int
	CancelTimer(id int)
}

func methodsOf[T any](vm *sobek.Runtime, value T) methods {
	m := methods{of: vm.ToValue(value).ToObject(vm), wrapped: map[string]sobek.Value{}}
	if t, ok := any(value).(timekeeper); ok {
		m.wrapped["now"] = vm.ToValue(func(sobek.FunctionCall) sobek.Value { return vm.ToValue(t.Now()) })
		m.wrapped["after"] = vm.ToValue(func(c sobek.FunctionCall) sobek.Value { return vm.ToValue(t.After(c.Argument(0).ToFloat())) })
		m.wrapped["cancelTimer"] = vm.ToValue(func(c sobek.FunctionCall) sobek.Value {
			t.CancelTimer(int(c.Argument(0).ToInteger()))
			return sobek.Undefined()
		})
	}
	return m
}

func (m *methods) Get(name string) sobek.Value {
	method, ok := m.wrapped[name]
	if !ok {
		method = m.of.Get(name)
		m.wrapped[name] = method
	}
	return method
}

func (m *methods) Has(name string) bool       { return m.Get(name) != nil }
func (*methods) Set(string, sobek.Value) bool { return false }
func (*methods) Delete(string) bool           { return false }
func (*methods) Keys() []string               { return nil }

// Fallback returns an object whose properties are what get returns for their names, unless that is undefined. Unlike a Proxy
// it can lack one, so as the window's prototype it gives elements by their ids, and other names still throw.
func (e engine) Fallback(get func(name string) sobek.Value, has func(name string) bool) *sobek.Object {
	return e.realm.vm.NewDynamicObject(fallback{e.realm.vm, get, has})
}

type fallback struct {
	vm  *sobek.Runtime
	get func(string) sobek.Value
	has func(string) bool
}

func (f fallback) Get(name string) sobek.Value {
	if value := f.get(name); !sobek.IsUndefined(value) {
		return value
	}
	return nil
}

func (f fallback) Has(name string) bool { return f.has(name) }
func (fallback) Delete(string) bool     { return true }
func (fallback) Keys() []string         { return nil }

func (f fallback) Set(name string, value sobek.Value) bool {
	return f.vm.GlobalObject().DefineDataProperty(name, value, sobek.FLAG_TRUE, sobek.FLAG_TRUE, sobek.FLAG_TRUE) == nil
}

// lowerCamel names Go's fields and methods as JavaScript would: URL is url, and ParseURL is parseURL.
type lowerCamel struct{}

func (lowerCamel) FieldName(_ reflect.Type, f reflect.StructField) string { return jsName(f.Name) }
func (lowerCamel) MethodName(_ reflect.Type, m reflect.Method) string     { return jsName(m.Name) }

func jsName(name string) string {
	if !strings.ContainsFunc(name, unicode.IsLower) {
		return strings.ToLower(name)
	}
	return strings.ToLower(name[:1]) + name[1:]
}
