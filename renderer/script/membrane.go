package script

import (
	"errors"

	"github.com/grafana/sobek"
)

// This file lets the realms of one agent use each other's objects. The engine's objects cannot leave their runtime,
// so each is stood for by a proxy, whose traps are in platform/html/membrane.js.

// A membrane is one realm's side.
type membrane struct {
	proxies   map[*sobek.Object]*sobek.Object // by the other realms' objects
	originals map[*sobek.Object]foreignObject // the reverse of that
	windows   map[*sobek.Object]int           // the browsing context that each WindowProxy and the global object stand for
}

type foreignObject struct {
	object *sobek.Object
	realm  *Realm
}

func newMembrane() membrane {
	return membrane{map[*sobek.Object]*sobek.Object{}, map[*sobek.Object]foreignObject{}, map[*sobek.Object]int{}}
}

// An Object is one of a realm's.
type Object = *sobek.Object

// GlobalOf returns what stands for the global object of another realm, or nil if that belongs to another agent.
func (r *Realm) GlobalOf(other *Realm) Object {
	if other == nil || other.agent != r.agent {
		return nil
	}
	return r.proxyOf(foreignObject{other.vm.GlobalObject(), other})
}

// receive returns what stands for another realm's value here.
func (r *Realm) receive(value sobek.Value, from *Realm) sobek.Value {
	object, ok := value.(*sobek.Object)
	if !ok {
		return value
	}
	original, isProxy := from.originals[object]
	if !isProxy {
		original = foreignObject{object, from}
	}
	if original.realm == r {
		return original.object
	}
	if context, isWindow := original.realm.windows[original.object]; isWindow {
		return r.call("windowOf", r.vm.ToValue(context))
	}
	return r.proxyOf(original)
}

func (r *Realm) proxyOf(original foreignObject) *sobek.Object {
	if proxy := r.proxies[original.object]; proxy != nil {
		return proxy
	}
	_, callable := sobek.AssertFunction(original.object)
	proxy := r.call("makeProxy", r.vm.ToValue(callable), r.vm.ToValue(original.object.ClassName() == "Array")).ToObject(r.vm)
	r.proxies[original.object], r.originals[proxy] = proxy, original
	return proxy
}

// NameWindow says which browsing context a WindowProxy or the global object stands for.
func (e engine) NameWindow(window *sobek.Object, context int) { e.realm.windows[window] = context }

// Operate takes a proxy, the name of a trap and its arguments, and has the object's own realm carry that out.
func (e engine) Operate(call sobek.FunctionCall) sobek.Value {
	r := e.realm
	original := r.originals[call.Argument(0).ToObject(r.vm)]
	other := original.realm
	args := []sobek.Value{original.object}
	for _, arg := range call.Arguments[1:] {
		args = append(args, other.receive(arg, r))
	}
	result, err := other.hook("operate")(nil, args...)
	if thrown, ok := errors.AsType[*sobek.Exception](err); ok && !isUncatchable(err) {
		panic(r.receive(thrown.Value(), other))
	} else if err != nil {
		panic(err)
	}
	return r.receive(result, other)
}

func isUncatchable(err error) bool {
	_, interrupted := errors.AsType[*sobek.InterruptedError](err)
	_, overflow := errors.AsType[*sobek.StackOverflowError](err)
	return interrupted || overflow
}
