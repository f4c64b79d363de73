package browser

import (
	"strings"
	"testing"
)

func TestGapsMakeIdleHintsUnknown(t *testing.T) {
	const (
		image = `<link rel=preload as=image href=idle.png>`
		font  = `<link rel=preload as=font href=idle.woff2 crossorigin>`
		face  = `<style>@font-face { font-family: f; src: url(idle.woff2) }</style>`
		gap   = `<script>new AudioContext()</script>`
	)
	for markup, want := range map[string]string{
		image:       "unused",
		image + gap: "unknown: AudioContext",
		image + `<script>if (window.WebAssembly) {}</script>`:                                                                         "unknown: WebAssembly",
		image + `<script>"RTCPeerConnection" in window</script>`:                                                                      "unknown: RTCPeerConnection",
		image + `<script>document.createElement("canvas").getContext("webgl")</script>`:                                               "unknown: Forerun lacks",
		image + `<script>window.ownName ??= {}; typeof jQuery</script>`:                                                               "unused",
		image + `<script>FileList.prototype[Symbol.iterator] ??= [].values</script>`:                                                  "unused",
		image + `<script>addEventListener("animationiteration", () => {})</script>`:                                                   "unknown: animationiteration",
		image + `<script>for (const type of [..."abcdefghijklmnop", "animationiteration"]) addEventListener(type, () => {})</script>`: "unused",
		font + gap:        "unused",
		font + face + gap: "unknown: AudioContext",
	} {
		t.Run(markup, func(t *testing.T) {
			run(t, files{"a.test/": "<!doctype html>" + markup}, func(w *world) {
				w.wantVerdicts(w.load("https://a.test/"), want)
			})
		})
	}
}

func TestGapIsNotedWithItsPlace(t *testing.T) {
	run(t, files{"a.test/": `<script src=app.js></script>`, "a.test/app.js": "\n\nnew AudioContext().createGain().connect(); fetch('/on')"}, func(w *world) {
		note := w.wantNote(w.load("https://a.test/"), "AudioContext")
		if !strings.HasSuffix(note.URL, "/app.js") || note.Line != 3 {
			w.t.Errorf("the note is at %s:%d, want app.js:3", note.URL, note.Line)
		}
		w.wantRequests("/app.js /on")
	})
}

func TestStandInsMayBeWrappedAsClasses(t *testing.T) {
	wantSays(t, nil, inBody(map[string]string{
		`say(Object.hasOwn(WebAssembly.CompileError.prototype, "cause"))`: "false",
		`class Tone extends AudioContext {}; new Tone(); say("on")`:       "on",
	}))
}
