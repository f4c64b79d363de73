package script

import (
	"reflect"
	"strings"
	"unicode"

	"github.com/grafana/sobek"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/renderer/internal/clock"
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
	for word := range strings.FieldsFuncSeq(call.Argument(0).String(), func(r rune) bool { return r == ' ' || r >= '\t' && r <= '\r' }) {
		words = append(words, word)
	}
	return e.realm.vm.NewArray(words...)
}

// methods gives JavaScript those of a Go value. The engine would wrap a method anew at each call.
type methods struct {
	of      *sobek.Object
	wrapped map[string]sobek.Value
	clock   *clock.Clock // on which each call is an operation of the DOM, or nil
}

func methodsOf[T any](vm *sobek.Runtime, value T) methods {
	return methods{of: vm.ToValue(value).ToObject(vm), wrapped: map[string]sobek.Value{}}
}

func (m *methods) Get(name string) sobek.Value {
	m.clock.Spend(vclock.DOMOperation, 1)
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

// Fallback returns an object whose properties are what lookup returns for their names. Unlike a Proxy
// it can lack one, so as the window's prototype it gives elements by their ids, and other names still throw.
func (e engine) Fallback(lookup func(name string) sobek.Value) *sobek.Object {
	return e.realm.vm.NewDynamicObject(fallback{e.realm.vm, lookup})
}

type fallback struct {
	vm     *sobek.Runtime
	lookup func(string) sobek.Value
}

func (f fallback) Get(name string) sobek.Value {
	if value := f.lookup(name); !sobek.IsNull(value) {
		return value
	}
	return nil
}

func (f fallback) Has(name string) bool { return f.Get(name) != nil }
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
