package browser

import (
	"errors"
	"strings"
	"testing"
	"time"
)

const loginForm = `<form method=post action=/session>
	<label for=name>Name</label><input id=name name=name value=old required><input id=pin name=pin maxlength=4>
	<select name=plan><option value=f>Free<option value=p>Paid plan<option disabled>Gone</select>
	<input type=checkbox id=stay name=stay><input type=checkbox id=news name=news checked>
	<input type=radio id=yes name=sure value=yes checked><input id=locked readonly>
	<button name=go value=1>Go</button></form><p>Text`

// stays is for an edit that must succeed, and lead nowhere.
func (w *world) stays(next *Page, err error) {
	w.t.Helper()
	if next != nil || err != nil {
		w.t.Fatalf("the edit gave the page %v and the error %v", next, err)
	}
}

func TestFilledFormIsPosted(t *testing.T) {
	run(t, files{"a.test/": loginForm}, func(w *world) {
		w.load("https://a.test/")
		tab, ctx := w.tab(), w.t.Context()
		w.stays(tab.Select(ctx, "select", "Paid plan"))
		w.stays(tab.Check(ctx, "#stay"))
		w.stays(tab.Check(ctx, "#stay"))
		w.stays(tab.Uncheck(ctx, "#news"))
		w.stays(tab.Fill(ctx, "label", "Zoë & co"))
		w.stays(tab.Click(ctx, "#pin"))
		w.stays(tab.TypeInField(ctx, "123456"))
		if next, err := tab.EnterInField(ctx); next == nil || err != nil {
			w.t.Fatalf("Enter gave the page %v and the error %v", next, err)
		}
		if got, want := w.request("/session").body, "name=Zo%C3%AB+%26+co&pin=1234&plan=p&stay=on&sure=yes&go=1"; got != want {
			w.t.Errorf("the server got %s\nwant %s", got, want)
		}
	})
}

func TestEditThatAUserCouldNotMakeFails(t *testing.T) {
	run(t, files{"a.test/": loginForm}, func(w *world) {
		w.load("https://a.test/")
		tab, ctx := w.tab(), w.t.Context()
		want := func(kind error, reason string) func(*Page, error) {
			return func(_ *Page, err error) {
				if !errors.Is(err, kind) || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "hush") {
					w.t.Errorf("got %v, want %v: %s", err, kind, reason)
				}
			}
		}
		want(ErrNoFocus, "")(tab.TypeInField(ctx, "hush"))
		want(ErrNoElement, "#none")(tab.Fill(ctx, "#none", "hush"))
		want(ErrNotEditable, "not a text field")(tab.Fill(ctx, "p", "hush"))
		want(ErrNotEditable, "read-only")(tab.Fill(ctx, "#locked", "hush"))
		want(ErrNotEditable, "none of its options")(tab.Select(ctx, "select", "hush"))
		want(ErrNotEditable, "none of its options")(tab.Select(ctx, "select", "Gone"))
		want(ErrNotEditable, "not a checkbox")(tab.Check(ctx, "#name"))
		want(ErrNotEditable, "does not change it")(tab.Uncheck(ctx, "#yes"))
		w.stays(tab.Click(ctx, "#name"))
		w.stays(tab.Click(ctx, "p"))
		want(ErrNoFocus, "")(tab.EnterInField(ctx))
	})
}

// React replaces a field's setter, and drops an input event whose value it has seen being set.
func TestFrameworksSeeAnEditAsTheUsers(t *testing.T) {
	const page = `<input id=f><script>
		const real = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value")
		Object.defineProperty(f, "value", { get: real.get, set() { say("set") } })
		for (const type of ["focus", "keydown", "input", "keyup", "change"]) f.addEventListener(type, (e) => heard.push(type + (e.isTrusted ? f.value : "?")))
		var heard = []
		f.onchange = () => say(heard.join("-"))</script>`
	run(t, files{"a.test/": sayer + page}, func(w *world) {
		w.load("https://a.test/")
		w.stays(w.tab().Fill(w.t.Context(), "#f", "x"))
		time.Sleep(time.Second)
		w.wantSaid("focus-keydown-inputx-keyupx-changex")
	})
}

func TestFrameworksSeeACheckAsTheUsers(t *testing.T) {
	const page = `<input id=f type=checkbox onclick="say(f.checked)"><script>
		const real = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "checked")
		Object.defineProperty(f, "checked", { get: real.get, set() { say("set") } })</script>`
	run(t, files{"a.test/": sayer + page}, func(w *world) {
		w.load("https://a.test/")
		w.stays(w.tab().Check(w.t.Context(), "#f"))
		time.Sleep(time.Second)
		w.wantSaid("true")
	})
}

func TestStorageStateSignsInAColdBrowser(t *testing.T) {
	run(t, files{
		"a.test/": "@ Set-Cookie: id=7; HttpOnly\n" + `<script>localStorage.a = "local"; sessionStorage.b = "session"
			const opening = indexedDB.open("db")
			opening.onupgradeneeded = () => opening.result.createObjectStore("s").put("indexed", "c")</script><script src=app.js></script>`,
		"a.test/app.js": "@ Cache-Control: max-age=600\n;",
		"a.test/home": sayer + `<script src=app.js></script><script>indexedDB.open("db").onsuccess = (e) => {
			e.target.result.transaction("s").objectStore("s").get("c").onsuccess = (e) => say([localStorage.a, sessionStorage.b, e.target.result, localStorage.d].join("-")) }</script>`,
	}, func(w *world) {
		w.load("https://a.test/")
		time.Sleep(time.Second)
		state := w.tab().StorageState()
		if err := errors.Join(state.SetItem("https://a.test", "d", "added"), state.SetCookie("https://a.test/", "more=1; Max-Age=1", "")); err != nil {
			w.t.Fatal(err)
		}
		time.Sleep(time.Minute)

		w.config.StorageState = state
		page, err := w.newTab().Navigate(w.t.Context(), "https://a.test/home")
		if err != nil {
			w.t.Fatal(err)
		}
		time.Sleep(time.Second)
		w.wantHeaders("a.test/home Cookie: id=7; more=1")
		w.wantSaid("local-session-indexed-added")
		if cache := page.Report().Resources[0].Cache; cache != "" {
			w.t.Errorf("the script came from the cache: %s", cache)
		}
	})
}
