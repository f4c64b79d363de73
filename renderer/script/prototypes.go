package script

import "github.com/grafana/sobek"

// fixGlobalPrototypes makes the prototypes of the window immutable, as Web IDL has them.
// A proxy among them would see each name in another origin's text that is run as a script.
// The engine has no immutable prototypes, so this guards the three functions that can change one.
// They judge by the outcome, since their target may be a proxy for the window.
func fixGlobalPrototypes(vm *sobek.Runtime) {
	var chain []*sobek.Object
	for object := vm.GlobalObject(); object != nil; object = object.Prototype() {
		chain = append(chain, object)
	}
	chain = append(chain, nil)
	restore := func() (changed bool) {
		for i, object := range chain[:len(chain)-1] {
			if object.Prototype() != chain[i+1] {
				changed = true
				_ = object.SetPrototype(chain[i+1]) // it has just taken another
			}
		}
		return changed
	}
	throw := func() sobek.Value {
		panic(vm.NewTypeError("the window and its prototypes cannot have another prototype"))
	}
	guard := func(original sobek.Value, refuse func() sobek.Value) *sobek.Object {
		return standIn(vm, original.ToObject(vm), func(call sobek.FunctionCall) sobek.Value {
			result := forward(original, call)
			if restore() {
				return refuse()
			}
			return result
		})
	}

	object, reflect := vm.Get("Object").ToObject(vm), vm.Get("Reflect").ToObject(vm)
	_ = object.Set("setPrototypeOf", guard(object.Get("setPrototypeOf"), throw))
	_ = reflect.Set("setPrototypeOf", guard(reflect.Get("setPrototypeOf"), func() sobek.Value { return vm.ToValue(false) }))

	root := object.Get("prototype").ToObject(vm)
	describe := sobek.FunctionCall{Arguments: []sobek.Value{root, vm.ToValue("__proto__")}}
	setter := forward(object.Get("getOwnPropertyDescriptor"), describe).ToObject(vm).Get("set")
	_ = root.DefineAccessorProperty("__proto__", nil, guard(setter, throw), sobek.FLAG_NOT_SET, sobek.FLAG_NOT_SET)
}

// standIn returns a function with the name and the length of the original.
func standIn(vm *sobek.Runtime, original *sobek.Object, f func(sobek.FunctionCall) sobek.Value) *sobek.Object {
	function := vm.ToValue(f).ToObject(vm)
	for _, name := range []string{"name", "length"} {
		_ = function.DefineDataProperty(name, original.Get(name), sobek.FLAG_NOT_SET, sobek.FLAG_NOT_SET, sobek.FLAG_NOT_SET)
	}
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
