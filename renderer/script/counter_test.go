package script

import (
	"testing"
	"time"

	"github.com/grafana/sobek"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/renderer/internal/clock"
)

// runCounted returns a script's value, and the virtual time that it has taken.
func runCounted(t *testing.T, text string) (string, time.Duration) {
	t.Helper()
	program, err := newClassic(Source{Text: text}, true).program()
	if err != nil {
		t.Fatal(err)
	}
	c := clock.NewVirtual(time.Time{}, 1, 0)
	vm := sobek.New()
	if err := vm.Set(counterName, vm.NewDynamicArray(&counter{clock: &c})); err != nil {
		t.Fatal(err)
	}
	value, err := vm.RunProgram(program)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return value.String(), c.Now().Sub(time.Time{})
}

func TestCountingChangesNoMeaning(t *testing.T) {
	for _, text := range []string{
		`"use strict"; (function () { return typeof this })()`,
		`(function () { "use strict"; return typeof this })()`,
		`String(function f(a) { return a }) + String(a => a)`,
		`var s = ""; outer: for (var i = 0; i < 3; i++) for (;;) { s += i; continue outer } s`,
		`var fs = []; for (let i of [1, 2]) fs.push(() => i); fs.map(f => f()).join()`,
		`var n = 0; do n++; while (n < 3); while (n++ < 5); for (var k in {a: 1}) n += k; n`,
		`class A { constructor() { this.a = 1 } } class B extends A { b = () => this.a; constructor() { super() } get c() { return this.b() } } new B().c`,
		`[...(function* () { for (const x of [1, 2]) yield x })()].join()`,
		`var o = {m() { return this === o }}; (() => o.m())() + ":" + (() => ({a: 1}))().a`,
		`with (new Proxy({x: 2}, {has: (_, name) => name[0] != "_"})) (() => x)()`,
		`((a = () => 1, {b} = {b: 2}) => a() + b)()`,
	} {
		want, err := sobek.New().RunString(text)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := runCounted(t, text); got != want.String() {
			t.Errorf("%s gives %s, want %s", text, got, want)
		}
	}
}

func TestEachCallAndTurnIsCounted(t *testing.T) {
	const each = 1000
	for body, want := range map[string]float64{
		`for (var i = 0; i < n; i++);`:                  vclock.LoopTurn.Nanoseconds(),
		`while (n--) {}`:                                vclock.LoopTurn.Nanoseconds(),
		`for (var x of Array(n));`:                      vclock.LoopTurn.Nanoseconds(),
		`Array(n).fill().forEach(x => x)`:               vclock.Call.Nanoseconds(),
		`var o = {get p() {}}; do o.p; while (--n > 0)`: vclock.Call.Nanoseconds() + vclock.LoopTurn.Nanoseconds(),
	} {
		_, fewer := runCounted(t, "var n = 1000;"+body)
		_, more := runCounted(t, "var n = 2000;"+body)
		if more-fewer != time.Duration(each*want) {
			t.Errorf("%s: %d more take %v", body, each, more-fewer)
		}
	}
}

func TestAFunctionsLengthCountsOnlyIfItIsCalled(t *testing.T) {
	const length = 10_000
	function := "function f() { return '" + string(make([]byte, length)) + "' };"
	_, idle := runCounted(t, function+"+0")
	_, called := runCounted(t, function+"f()")
	_, twice := runCounted(t, function+"f(), f()")
	cold := time.Duration(length * vclock.FunctionByte.Nanoseconds())
	if idle > cold/100 || called < cold*99/100 || twice > cold*102/100 {
		t.Errorf("never, once and twice take %v, %v and %v", idle, called, twice)
	}
}
