package browser

import "testing"

func TestWhatTheEngineLacksOrGetsWrong(t *testing.T) {
	wantSays(t, nil, inBody(map[string]string{
		`{ function f() { return 1 } } say(f())`:                                                                       "1",
		`(function () { say(typeof f); if (true) { function f() {} } say(typeof f) })()`:                               "undefined function",
		`(function () { "use strict"; { function f() {} } say(typeof f) })()`:                                          "undefined",
		`(function () { let f = 1; { function f() {} } say(f) })()`:                                                    "1",
		`say(eval("1; { function f() { return 2 } }") + f())`:                                                          "3",
		`(function () { eval("if (true) { function f() {} }"); say(typeof f) })(); say(typeof f)`:                      "function undefined",
		`(0, eval)("(function () { { function f() {} } say(typeof f) })()")`:                                           "function",
		`say(new Function("é", "{ function f() { return é } } return f()")(4))`:                                        "4",
		`(function () { "use strict"; say(eval("{ function f() {} } typeof f")) })()`:                                  "undefined",
		`setTimeout("{ function f() {} } say(typeof f)")`:                                                              "function",
		`say(/a(b)/d.exec("xab").indices[1])`:                                                                          "2,3",
		`say(new RegExp("[\\p{L}--[a-z]]", "v").exec("aB")[0])`:                                                        "B",
		`class R extends RegExp {}; const r = new R("[[a-c]--b](x)", "dgv"); say(r.exec("bxcx").indices[1] + r.flags)`: "3,4dgv",
		`say("a1b".split(/[\d--0]/v) + [..."aa".matchAll(/a/dg)].map((m) => m.indices[0][0]))`:                         "a,b0,1",
		`function f() { return () => arguments[1] } say(f(1, 2)())`:                                                    "2",
		`const none = undefined; say([1, none?.(...[2]), none?.f(...[3]), 4])`:                                         "1,,,4",
		`const o = {n: 1, f(x) { return this.n + x }}; say(o.f?.(...[2]))`:                                             "3",
		`function f() { return Math.max?.(...arguments) } say(f(1, 5))`:                                                "5",
	}))
}

func TestMicrotasksRunBetweenListeners(t *testing.T) {
	const listen = `for (const n of [1, 2]) addEventListener("load", () => { say(n); queueMicrotask(() => say("after" + n)) })`
	wantSays(t, nil, inBody(map[string]string{listen: "1 after1 2 after2"}))
}

func TestImportOfAModuleThatAwaits(t *testing.T) {
	wantSays(t, files{"a.test/slow.js": `export default await new Promise((done) => setTimeout(done, 100, "waited"))`}, inBody(map[string]string{
		`import("./slow.js").then((m) => say(m.default))`:                         "waited",
		`for (const _ of [1, 2]) import("./slow.js").then((m) => say(m.default))`: "waited waited",
	}))
}
