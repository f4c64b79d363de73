package browser

import (
	"testing"
	"time"
)

func TestWorkers(t *testing.T) {
	start := func(arguments string) string {
		return `const w = new Worker(` + arguments + `); w.onmessage = (e) => say(e.data); w.onerror = () => say("error"); w.postMessage(2)`
	}
	wantSays(t, files{
		"a.test/w/classic.js": `importScripts("lib.js"); onmessage = (e) => postMessage(twice(e.data) + typeof document)`,
		"a.test/w/lib.js":     `var twice = (n) => 2 * n`,
		"a.test/w/module.js":  `import {n} from "./n.js"; onmessage = async (e) => postMessage(n + e.data + await (await fetch("text")).text())`,
		"a.test/w/n.js":       `export const n = 1`,
		"a.test/w/text":       "fetched",
		"a.test/w/broken.js":  `missing()`,
	}, inBody(map[string]string{
		start(`"w/classic.js"`):                  "4undefined",
		start(`"w/module.js", {type: "module"}`): "3fetched",
		start(`"w/broken.js"`):                   "error",
	}))
}

// installing is a site whose service worker takes two seconds to fill its cache.
var installing = files{
	"a.test/": `<script>navigator.serviceWorker.register("/sw.js")</script>`,
	"a.test/sw.js": `oninstall = (e) => e.waitUntil(caches.open("c").then((c) => c.addAll(["/shell.js"])));
		onactivate = (e) => e.waitUntil(registration.navigationPreload.enable());
		onfetch = (e) => e.respondWith(caches.match(e.request).then(async (r) => r ?? await e.preloadResponse ?? fetch(e.request)))`,
	"a.test/shell.js": "@ Delay: 2000\n@ Cache-Control: no-store\nfetch('/ran')",
	"a.test/next":     `<script src=shell.js></script>`,
}

func TestServiceWorkerAnswersLaterPages(t *testing.T) {
	run(t, installing, func(w *world) {
		w.config.Policy.Loader.AwaitServiceWorkers = true
		w.load("https://a.test/")
		time.Sleep(100 * ms)
		w.load("https://a.test/next")
		w.wantRequests("/sw.js /shell.js /next /ran")
		w.wantHeaders("/next Service-Worker-Navigation-Preload: true")
	})
}

func TestPrecacheDoesNotKeepAPageBusy(t *testing.T) {
	run(t, installing, func(w *world) {
		w.load("https://a.test/")
		if took := time.Since(w.start); took > time.Second {
			w.t.Errorf("the page was idle after %v", took)
		}
		time.Sleep(time.Second)
		w.wantRequests("/sw.js /shell.js")
	})
}

func TestWorkersLearnNoSecrets(t *testing.T) {
	const hear = `.onmessage = (e) => say(e.data)`
	wantSays(t, files{
		"a.test/secret.json": `{}`,
		"a.test/import.js":   `try { importScripts("https://b.test/secret.js") } catch (e) { postMessage(e.name + /password/.test(e + e.stack)) }`,
		"b.test/secret.js":   `password`,
	}, inBody(map[string]string{
		`new Worker("import.js")` + hear: "NetworkErrorfalse",
		`new Worker("data:text/javascript,fetch('https://a.test/secret.json').then(() => 'read', (e) => e.name).then((x) => postMessage(origin + x))")` + hear: "nullTypeError",
		`new Worker(URL.createObjectURL(new Blob(["postMessage(origin + location.origin)"])))` + hear:                                                          "https://a.testhttps://a.test",
	}))
}

func TestWorkerKeepsToThePolicyOfItsOwnScript(t *testing.T) {
	const try = `fetch("/data").then(() => "fetched", () => "refused").then((x) => { try { postMessage(x + eval("1")) } catch { postMessage(x) } })`
	const strict = `<meta http-equiv=Content-Security-Policy content="connect-src https://a.test/say https://a.test/say/; script-src 'self' 'unsafe-inline'">`
	start := func(src string) string {
		return `<script>new Worker(` + src + `).onmessage = (e) => say(e.data)</script>`
	}
	wantSays(t, files{
		"a.test/free.js":  try,
		"a.test/bound.js": "@ Content-Security-Policy: default-src 'none'\n" + try,
	}, map[string]string{
		start(`"bound.js"`):         "refused",
		strict + start(`"free.js"`): "fetched1",
	})
}

func TestImportsOfAServiceWorkerDoNotPutOffTheLoadEvent(t *testing.T) {
	site := files{
		"a.test/":      `<script>navigator.serviceWorker.register("/sw.js")</script><img src="a.png?delay=200">`,
		"a.test/sw.js": `importScripts("library.js?delay=1000")`,
	}
	run(t, site, func(w *world) {
		if load := w.visit().Navigation.LoadEventStart; load != 700 {
			w.t.Errorf("the load event is at %v", load)
		}
		w.wantRequests("/sw.js /a.png /library.js")
	})
}
