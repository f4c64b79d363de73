package browser

import "testing"

func TestFramesReachOnlyTheirOwnOrigin(t *testing.T) {
	const reach = `onload="try { say(contentWindow.document.title + contentWindow.own) } catch (e) { say(e.name) }"></iframe>`
	const child = `<title>child</title><script>var own = 1</script>`
	wantSays(t, files{"a.test/f": child, "cdn.a.test/f": child, "b.test/f": child}, map[string]string{
		`<iframe src=f ` + reach:                       "child1",
		`<iframe src=//cdn.a.test/f ` + reach:          "SecurityError",
		`<iframe src=//b.test/f ` + reach:              "SecurityError",
		`<iframe src=f sandbox=allow-scripts ` + reach: "SecurityError",
	})
}

func TestMessagesBetweenFrames(t *testing.T) {
	const echo = `<script>onmessage = (e) => (e.ports[0] ? e.ports[0].postMessage("port") : e.source.postMessage(e.origin + ">" + e.data.n, "*"))</script>`
	const hear = `<script>onmessage = (e) => say(e.data + ">" + e.origin)</script>`
	post := func(frame, script string) string {
		return hear + `<iframe ` + frame + ` onload='` + script + `'></iframe>`
	}
	wantSays(t, files{"a.test/f": echo, "b.test/f": echo}, map[string]string{
		post("src=f", `contentWindow.postMessage({n: 1})`):                                                                                             "https://a.test>1>https://a.test",
		post("src=//b.test/f", `contentWindow.postMessage({n: 1}, "https://b.test")`):                                                                  "https://a.test>1>https://b.test",
		post("src=//b.test/f", `contentWindow.postMessage({n: 1}, "https://c.test")`):                                                                  "",
		post("src=f sandbox=allow-scripts", `contentWindow.postMessage({n: 1}, "*")`):                                                                  "https://a.test>1>null",
		post("src=//b.test/f", `const c = new MessageChannel(); c.port1.onmessage = (e) => say(e.data); contentWindow.postMessage(0, "*", [c.port2])`): "port",
	})
}

func TestFrameHasAHistory(t *testing.T) {
	const page = `<script>steps = [(w) => (w.location = "two"), (w) => w.history.back(), (w) => w.location.reload()]</script>
		<iframe src=one onload="const w = contentWindow;
			say(w.location.pathname + ':' + w.performance.getEntriesByType('navigation')[0].type); setTimeout(() => steps.shift()?.(w))"></iframe>`
	wantSays(t, nil, map[string]string{page: "/one:navigate /two:navigate /one:back_forward /one:reload"})
}

func TestJavaScriptURLsInFrames(t *testing.T) {
	wantSays(t, nil, map[string]string{
		`<iframe src="javascript:parent.say('ran')" onload="say('load')"></iframe>`:  "ran load",
		`<iframe src="javascript:'<script>parent.say(1)</script>'"></iframe>`:        "1",
		`<iframe src="javascript:parent.say('ran')" sandbox=allow-scripts></iframe>`: "",
	})
}

func TestRemovedFrameSendsItsLastBeacon(t *testing.T) {
	wantSays(t, files{"a.test/f": sayer + `<script>onpagehide = () => say("bye")</script>`}, map[string]string{
		`<iframe src=f onload="remove()"></iframe>`: "bye",
	})
}

func TestFramesFindEachOtherAcrossRenderers(t *testing.T) {
	const echo = `<script>onmessage = (e) => e.source.postMessage(name + (e.source.parent === parent), "*")</script>`
	asks := func(script string) string {
		return sayer + `<script>onmessage = (e) => say(e.data); setTimeout(() => { ` + script + ` }, 20)</script>`
	}
	const before = `<iframe name=locator></iframe><iframe name=near src=echo></iframe><iframe src=//c.test/echo></iframe>`
	late := func(src string) string {
		return before + `<script>onload = () => document.body.append(Object.assign(document.createElement("iframe"), {src: "` + src + `"}))</script>`
	}
	wantSays(t, files{
		"a.test/echo":  echo,
		"c.test/echo":  echo,
		"b.test/count": asks(`say([parent.length, parent[3] === window, !!parent.frames.locator, parent.near === parent[1]])`),
		"b.test/near":  asks(`top.frames.near.postMessage(0, "https://a.test")`),
		"b.test/far":   asks(`parent[2].postMessage(0, "https://c.test")`),
		"b.test/outer": `<iframe name=inner src=//c.test/echo></iframe>`,
	}, map[string]string{
		late("//b.test/count"): "4,true,true,true",
		late("//b.test/near"):  "neartrue",
		late("//b.test/far"):   "true",
		`<iframe src=//b.test/outer onload="say(frames[0].length + '' + (frames[0].inner.parent === frames[0]))"></iframe>`: "1true",
	})
}
