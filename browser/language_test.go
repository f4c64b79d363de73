package browser

import "testing"

// The values that these tests want are V8's.

func TestAsyncGenerators(t *testing.T) {
	const log = `const log = (step) => say(step.value + (step.done ? "." : ""));`
	wantSays(t, nil, inBody(map[string]string{
		log + `async function* g(a) { var a; const b = yield a; return b + arguments[0] + this.c } const it = g.call({c: 4}, 1); it.next().then(log); it.next(2).then(log); it.next().then(log)`:                                                                                                             "1 7. undefined.",
		log + `async function* g() { try { try { yield 1 } catch { say("caught") } } finally { yield 2; say("finally") } } const it = g(); it.next().then(log); it.return(3).then(log).then(() => it.next()).then(log)`:                                                                                      "1 2 finally 3.",
		log + `async function* g() { try { yield 1 } catch ({why}) { yield why } throw "last" } const it = g(); it.next(); it.throw({why: "first"}).then(log); it.next().catch(say)`:                                                                                                                         "first last",
		log + `async function* g() { var h; yield typeof h; function h() {} } g().next().then(log)`:                                                                                                                                                                                                          "function",
		log + `async function* g() { yield (yield) instanceof Promise } const it = g(); it.next(); it.next(new Promise(() => {})).then(log)`:                                                                                                                                                                 "true",
		log + `async function* g() { try { return Promise.reject("late") } catch (e) { return e } } g().next().then(log)`:                                                                                                                                                                                    "late.",
		log + `async function* g() { yield* Object.assign([1], {[Symbol.asyncIterator]: null}) } g().next().then(log)`:                                                                                                                                                                                       "1",
		log + `async function* g() { say("ran") } g().return(Promise.resolve(1)).then(log).then(() => g().throw("thrown")).catch(say)`:                                                                                                                                                                       "1. thrown",
		log + `async function* inner() { try { yield yield 1 } finally { say("closed") } } async function* g() { yield* [Promise.resolve(0)]; yield* inner(); say("never") } (async () => { const it = g(); log(await it.next()); log(await it.next()); log(await it.next(2)); log(await it.return(3)) })()`: "0 1 2 closed 3.",
		log + `class A { m() { return 1 } } class B extends A { #p = 2; async *[Symbol.asyncIterator]() { for await (const x of [super.m(), this.#p, 3]) yield x } } (async () => { for await (const x of new B()) { say(x); if (x == 2) break } })()`:                                                       "1 2",
		log + `async function* g() { try { yield Promise.reject("rejected") } catch (e) { yield e } } g().next().then(log)`:                                                                                                                                                                                  "rejected",
		log + `async function* g(a, b) { "use strict"; yield typeof this } say(g.name + g.length + String(g).slice(0, 5)); g().next().then(log)`:                                                                                                                                                             "g2async undefined",
	}))
}

func TestSharedRegularExpressionsAreEachTheirOwn(t *testing.T) {
	wantSays(t, nil, inBody(map[string]string{
		`say(RegExp("a", "g").flags + new RegExp("x").source + new RegExp().source + (RegExp(r = /b/) === r) + (new RegExp("c") !== new RegExp("c")))`:  "gx(?:)truetrue",
		`try { new RegExp("(") } catch (e) { say(e.name) } say(new RegExp("\ud83d").test("😀")); { const RegExp = (a) => a; say(RegExp("own")) }`:        "SyntaxError true own",
		`const r = /a.[\s\S]\S\.[.]/i; say([r.test("A-\nÉ.."), r.test("a\n-x.."), r.test("a--xx."), r.source, r, new RegExp(r, "s").source].join(" "))`: `true false false a.[\s\S]\S\.[.] /a.[\s\S]\S\.[.]/i a.[\s\S]\S\.[.]`,
		`say([/(.)\1/i.test("aA"), /^.$/iu.test("😀"), /^.$/is.test("\n"), /(?<=.)\D+?/i.exec("1aB")[0]].join(" "))`:                                     "true true true a",
		`const make = () => /a/gi; make().exec("A"); say(make().lastIndex)`:                                                                             "0",
	}))
}
