package browser

import (
	"testing"
	"time"
)

func TestWhatStorageOutlasts(t *testing.T) {
	const count = `const add = (s) => (s.n = Number(s.n ?? 0) + 1); fetch("https://d.test/" + add(localStorage) + add(sessionStorage), {mode: "no-cors"})`
	const page = `<script>` + count + `</script>`
	run(t, files{"a.test/": page, "b.test/": page, "c.test/": `<iframe src=//a.test/></iframe>`}, func(w *world) {
		visit := func(url, want string) {
			w.t.Helper()
			w.load(url)
			if seen := w.requests(); seen[len(seen)-1].name != "d.test/"+want {
				w.t.Errorf("%s has counted %s, want %s", url, seen[len(seen)-1].name, want)
			}
		}
		visit("https://a.test/", "11")
		visit("https://a.test/?again", "22")
		visit("https://b.test/", "11")
		visit("https://c.test/", "11") // a.test has other storage under another site

		second := w.tab().browser.NewTab()
		w.tab = func() *Tab { return second }
		visit("https://a.test/", "31")
		second.browser.ClearStorage()
		visit("https://a.test/?cleared", "12")
	})
}

func TestPageThatReloadsItselfOnce(t *testing.T) {
	run(t, files{"a.test/": `<script>if (!sessionStorage.seen) { sessionStorage.seen = 1; location.reload() }</script>`}, func(w *world) {
		w.load("https://a.test/")
		w.wantRequests("/")
	})
}

func TestStorageHasAQuota(t *testing.T) {
	wantSays(t, nil, inBody(map[string]string{
		`try { localStorage.big = "x".repeat(6 << 20) } catch (e) { say(e.name) } say(localStorage.length)`: "QuotaExceededError 0",
	}))
}

func TestDatabasesAndCachesOutlastTheirPage(t *testing.T) {
	const open = `const opening = indexedDB.open("d"); opening.onupgradeneeded = () => opening.result.createObjectStore("s");
		const store = () => opening.result.transaction("s", "readwrite").objectStore("s");`
	run(t, files{
		"a.test/write": `<script>` + open + `opening.onsuccess = () => store().put(new Map([[1, "record"]]), "k");
			caches.open("c").then((c) => c.put("/kept", new Response("body")))</script>`,
		"a.test/read": sayer + `<script>` + open + `opening.onsuccess = () => { store().get("k").onsuccess = async (e) => {
			say(e.target.result.get(1)); say(await (await caches.match("/kept")).text()) } }</script>`,
	}, func(w *world) {
		w.load("https://a.test/write")
		time.Sleep(time.Second)
		w.load("https://a.test/read")
		time.Sleep(time.Second)
		w.wantSaid("record body")
	})
}

func TestPageHearsThatItIsLeft(t *testing.T) {
	run(t, files{"a.test/": sayer + `<script>onpagehide = () => say("bye")</script>`}, func(w *world) {
		w.load("https://a.test/")
		w.load("https://b.test/")
		time.Sleep(time.Second)
		w.wantSaid("bye")
	})
}
