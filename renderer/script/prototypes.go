package script

import (
	"slices"

	"github.com/grafana/sobek"
)

// fixGlobalPrototypes makes the prototypes of the window immutable, as Web IDL has them.
// A proxy among them would see each name in another origin's text that is run as a script.
// The engine has no immutable prototypes, so this guards the three functions that can change a prototype.
func fixGlobalPrototypes(vm *sobek.Runtime) {
	var chain []sobek.Value
	for object := vm.GlobalObject(); object != nil; object = object.Prototype() {
		chain = append(chain, object)
	}
	chain = append(chain, sobek.Null())
	changes := func(target, prototype sobek.Value) bool {
		i := slices.Index(chain[:len(chain)-1], target)
		return i >= 0 && chain[i+1] != prototype
	}
	refusal := func() *sobek.Object {
		return vm.NewTypeError("the window and its prototypes cannot have another prototype")
	}

	object, reflect := vm.Get("Object").ToObject(vm), vm.Get("Reflect").ToObject(vm)
	objectSet, reflectSet := object.Get("setPrototypeOf"), reflect.Get("setPrototypeOf")
	_ = object.Set("setPrototypeOf", native(vm, "setPrototypeOf", func(call sobek.FunctionCall) sobek.Value {
		if changes(call.Argument(0), call.Argument(1)) {
			panic(refusal())
		}
		return forward(objectSet, call)
	}))
	_ = reflect.Set("setPrototypeOf", native(vm, "setPrototypeOf", func(call sobek.FunctionCall) sobek.Value {
		if changes(call.Argument(0), call.Argument(1)) {
			return vm.ToValue(false)
		}
		return forward(reflectSet, call)
	}))

	root := object.Get("prototype").ToObject(vm)
	describe := sobek.FunctionCall{Arguments: []sobek.Value{root, vm.ToValue("__proto__")}}
	setter := forward(object.Get("getOwnPropertyDescriptor"), describe).ToObject(vm).Get("set")
	_ = root.DefineAccessorProperty("__proto__", nil, native(vm, "set __proto__", func(call sobek.FunctionCall) sobek.Value {
		if changes(call.This, call.Argument(0)) {
			panic(refusal())
		}
		return forward(setter, call)
	}), sobek.FLAG_NOT_SET, sobek.FLAG_NOT_SET)
}

// native returns a function under a name of JavaScript's, and not that of Go's closure.
func native(vm *sobek.Runtime, name string, f func(sobek.FunctionCall) sobek.Value) *sobek.Object {
	function := vm.ToValue(f).ToObject(vm)
	_ = function.DefineDataProperty("name", vm.ToValue(name), sobek.FLAG_NOT_SET, sobek.FLAG_NOT_SET, sobek.FLAG_NOT_SET)
	return function
}

// forward passes a call on to a function, and throws what that throws.
func forward(function sobek.Value, call sobek.FunctionCall) sobek.Value {
	callable, _ := sobek.AssertFunction(function)
	result, err := callable(call.This, call.Arguments...)
	if err != nil {
		panic(err)
	}
	return result
}
