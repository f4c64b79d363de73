package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/browser/result"
)

func TestCompareProtocolsShowsTheRoundTripThatQUICSaves(t *testing.T) {
	site := files{"index.html": "<p>hello"}.write(t)
	r, _ := virtually(t, "compare", "--network=rtt=200ms", "--vary=protocol=h1,H2,h3", site)
	variants := r.Comparison.Variants
	if !near(variants[1].Load.Saving.MS, 0, 5) || !near(variants[2].Load.Saving.MS, 200, 5) {
		t.Errorf("got %+v", variants)
	}
}

// offeringSite has b.test offer HTTP/3 in its first response, and asks it for two more, a second apart.
var offeringSite = files{
	"a.test/index.html": `<script src=//b.test/1.js></script><script>
		fetch("//b.test/2.js", {mode: "no-cors", credentials: "include"});
		setTimeout(() => fetch("//b.test/3.js", {mode: "no-cors", credentials: "include"}), 1000);
	</script>`,
	"b.test/_headers": "/*\n  Alt-Svc: h3=\":443\"; ma=600, h2=\"elsewhere.test:443\"\n  Cache-Control: no-store\n",
	"b.test/1.js":     ";", "b.test/2.js": ";", "b.test/3.js": ";",
}

func TestRecordingKeepsOffersOfHTTP3(t *testing.T) {
	recording, netLog := filepath.Join(t.TempDir(), "site.har"), filepath.Join(t.TempDir(), "log.json")
	load := func(flags ...string) result.Page {
		r, _ := virtually(t, "load", append(flags, "--network=rtt=100ms", "--linger=2s", "https://a.test/")...)
		return r.Pages[0]
	}
	for _, page := range []result.Page{load("--site", offeringSite.write(t), "--record", recording, "--netlog", netLog), load("--replay", recording)} {
		if first, last := resource(t, page, "1.js").NextHopProtocol, resource(t, page, "3.js").NextHopProtocol; first != "h2" || last != "h3" {
			t.Errorf("the first came by %s and the last by %s", first, last)
		}
	}
	for name, want := range map[string]string{recording: `"HTTP/3.0"`, netLog: "QUIC_SESSION"} {
		if text, err := os.ReadFile(name); err != nil || !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %s: %v", filepath.Base(name), want, err)
		}
	}
}

func TestProfileRemembersOffersOfHTTP3(t *testing.T) {
	site, profile := offeringSite.write(t), t.TempDir()
	for _, want := range []string{"h2", "h3"} {
		r, _ := virtually(t, "load", "--site", site, "--profile", profile, "--network=rtt=100ms", "https://a.test/")
		if got := resource(t, r.Pages[0], "1.js").NextHopProtocol; got != want {
			t.Errorf("it came by %s, want %s", got, want)
		}
	}
}

func TestPreconnectToAnHTTP3HostIsWorthOneRoundTripLess(t *testing.T) {
	site := files{
		"a.test/index.html": `<link rel=preconnect href=//b.test><link rel=preconnect href=//c.test><script src=a.js></script>`,
		"a.test/a.js":       `fetch("b.js").then(() => fetch("b.js?2")).then(() => { new Image().src = "//b.test/x.js" })`,
		"a.test/b.js":       ";", "b.test/x.js": ";", "c.test/x.js": ";",
	}.write(t)
	recording := filepath.Join(t.TempDir(), "site.har")
	virtually(t, "load", "--site", site, "--record", recording, "https://a.test/")
	text, err := os.ReadFile(recording)
	if err != nil {
		t.Fatal(err)
	}
	advertised := files{"site.har": strings.Replace(string(text), `"_hosts":`, `"_http3Hosts": ["b.test", "c.test"], "_hosts":`, 1)}.write(t)

	for file, want := range map[string]struct {
		protocol string
		setUp    result.Millis
	}{recording: {"h2", 300}, filepath.Join(advertised, "site.har"): {"h3", 200}} {
		load := func(flags ...string) (result.Page, result.Millis) {
			r, _ := virtually(t, "load", append(flags, "--network=rtt=100ms", "--replay", file)...)
			image := resource(t, r.Pages[0], "b.test/x.js")
			if image.NextHopProtocol != want.protocol {
				t.Errorf("it came by %s, want %s", image.NextHopProtocol, want.protocol)
			}
			return r.Pages[0], image.RequestStart - image.FetchStart
		}
		page, with := load()
		_, without := load("--set=ignoredHints=preconnect")
		if !near(without-with, want.setUp, 10) {
			t.Errorf("over %s it saves %v, want %v", want.protocol, without-with, want.setUp)
		}
		if verdicts := []result.Verdict{page.Hints[0].Verdict, page.Hints[1].Verdict}; !slices.Equal(verdicts, []result.Verdict{result.Used, result.Unused}) {
			t.Errorf("over %s the hints are %+v", want.protocol, page.Hints)
		}
	}
}
