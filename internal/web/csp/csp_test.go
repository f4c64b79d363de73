package csp

import (
	"strings"
	"testing"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

func parse(header string) List { return List{}.With(header, Header, origin.New("https", "a.test", "")) }

func TestSources(t *testing.T) {
	for header, urls := range map[string]string{ // a leading ! marks those that are blocked
		"default-src 'self'":                           "https://a.test/x wss://a.test/ !http://a.test/ !https://www.a.test/ !https://a.test:8443/ !data:,",
		"default-src 'none'; script-src *":             "http://b.test:81/ !data:,",
		"script-src *.b.test c.test:* data:":           "https://x.y.b.test/ !https://b.test/ !http://x.b.test/ https://c.test:81/ data:,",
		"script-src http://b.test/js/ b.test/one.js":   "https://b.test/js/x.js https://b.test/one.js?v !https://b.test/one.jsx !https://b.test/",
		"script-src https:; script-src 'none'":         "https://b.test/ !http://b.test/",
		"script-src *, SCRIPT-SRC b.test":              "https://b.test/ !https://c.test/",
		"img-src 'none'":                               "https://b.test/",
		"script-src":                                   "!https://a.test/",
		"script-src 'strict-dynamic' 'nonce-n' https:": "!https://b.test/",
	} {
		for raw := range strings.FieldsSeq(urls) {
			raw, want := strings.CutPrefix(raw, "!")
			u, _ := weburl.Parse(raw)
			if got := parse(header).CheckLoad(Script, Load{URL: u}).Forbidding(); (got != "") != want {
				t.Errorf("%s: %s is blocked by %q", header, raw, got)
			}
		}
	}
}

func TestNoncesAndHashes(t *testing.T) {
	u, _ := weburl.Parse("https://b.test/")
	hash := digest("sha256", []byte("go()"))
	strict := parse("script-src 'unsafe-inline' 'strict-dynamic' 'nonce-n' '" + hash + "'")
	for _, load := range []Load{{URL: u, Nonce: "n"}, {URL: u, ByScript: true}, {URL: u, Integrity: hash}} {
		if strict.CheckLoad(Script, load).Forbidding() != "" {
			t.Errorf("%+v is blocked", load)
		}
	}
	if strict.CheckInline(Script, Inline{Nonce: "n", Text: "x"}) != nil || strict.CheckInline(Script, Inline{Text: "go()"}) != nil || parse("default-src 'unsafe-inline'").CheckInline(Script, Inline{Text: "x"}) != nil {
		t.Error("an inline script that is vouched for is blocked")
	}
	if strict.CheckInline(Script, Inline{Nonce: "m", Text: "x"}) == nil || strict.CheckInline(ScriptAttribute, Inline{Text: "go()"}) == nil || strict.CheckEval("x") == nil {
		t.Error("an inline script that nothing vouches for is allowed")
	}
}

func TestStrongestHashDecidesIntegrity(t *testing.T) {
	body := []byte("go()")
	weak, strong := digest("sha256", body), digest("sha384", body)
	for integrity, want := range map[string]bool{"": true, "md5-x": true, weak + "?opt": true, "sha384-x " + strong: true, weak + " sha512-x": false} {
		if Intact(integrity, body) != want {
			t.Errorf("%q: want %v", integrity, want)
		}
	}
}

func FuzzPolicy(f *testing.F) {
	f.Add("script-src 'self' 'nonce-a' *.b.test:*/x/ https:; default-src 'none', img-src *", "https://c.b.test/x/y")
	self, _ := weburl.Parse("https://a.test/")
	f.Fuzz(func(t *testing.T, header, ref string) {
		if u, err := self.Resolve(ref); err == nil {
			List{}.With(header, Header, self.Origin()).CheckPrefetch(Load{URL: u})
			if (List{}).With("script-src 'none'", Header, self.Origin()).With(header, Header, self.Origin()).CheckLoad(Script, Load{URL: u}).Forbidding() == "" {
				t.Error("a later policy has lifted an earlier one")
			}
		}
	})
}

func TestOnlyAnEnforcedHeaderSandboxes(t *testing.T) {
	for delivery, want := range map[Delivery]sandboxing.Flags{Header: sandboxing.Origin | sandboxing.Forms, ReportOnlyHeader: 0, Meta: 0} {
		if got := (List{}).With("sandbox ALLOW-scripts allow-forms, sandbox allow-scripts allow-same-origin", delivery, origin.Origin{}).Sandbox(); got != want {
			t.Errorf("delivery %d sets the flags %b, want %b", delivery, got, want)
		}
	}
}

func TestNamesOfTrustedTypesPolicies(t *testing.T) {
	for header, want := range map[string][3]bool{ // a, a again, b
		"img-src *":                          {true, true, true},
		"trusted-types":                      {},
		"trusted-types 'none'":               {},
		"trusted-types a":                    {true, false, false},
		"trusted-types *":                    {true, false, true},
		"trusted-types a 'allow-duplicates'": {true, true, false},
	} {
		l := parse(header)
		if got := [3]bool{l.CheckPolicyName("a", false) == nil, l.CheckPolicyName("a", true) == nil, l.CheckPolicyName("b", false) == nil}; got != want {
			t.Errorf("%s allows %v, want %v", header, got, want)
		}
	}
}

func TestViolationTellsOnlyTheOriginOfAnothersFrame(t *testing.T) {
	for raw, want := range map[string]string{"https://login.a.test/cb?token=1": "https://login.a.test", "https://a.test/own?a#b": "https://a.test/own?a"} {
		u, _ := weburl.Parse(raw)
		if got := parse("default-src 'none'").CheckLoad(Frame, Load{URL: u})[0].Blocked; got != want {
			t.Errorf("%s is told as %s", raw, got)
		}
	}
}

func TestManyPoliciesThatOnlyReportHideNoneThatForbids(t *testing.T) {
	l := List{}.With(strings.Repeat("script-src 'none',", 1000), ReportOnlyHeader, origin.Origin{}).With("script-src 'none', default-src 'none'", Meta, origin.Origin{})
	if vs := l.CheckEval("x"); len(vs) != maxViolations+1 || vs.Forbidding() != "script-src" {
		t.Errorf("of %d violations %q forbids", len(vs), vs.Forbidding())
	}
}
