package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/verify"
)

// verified runs the command with a round trip of 200 ms, so that what crosses the link stands out from any machine's noise.
func verified(t *testing.T, args ...string) (v *verify.Verification, warnings string) {
	t.Helper()
	out, warnings, err := tryVerify(t, args...)
	var r report.Report
	if err != nil || json.Unmarshal(out, &r) != nil {
		t.Fatalf("%v: %s%s", err, warnings, out)
	}
	return r.Verification, warnings
}

func tryVerify(t *testing.T, args ...string) (out []byte, warnings string, err error) {
	t.Helper()
	if _, err := exec.LookPath("chromium-headless-shell"); err != nil {
		t.Skip("chromium-headless-shell is not installed")
	}
	if testing.Short() {
		t.Skip("it starts Chromium several times")
	}
	flags := []string{"verify", "--json", "--offline", "--chromium", "chromium-headless-shell", "--network", "rtt=200ms", "--runs", "3", "--linger", "500ms"}
	var stderr strings.Builder
	cmd := exec.Command("forerun", append(flags, args...)...)
	cmd.Stderr = &stderr
	out, err = cmd.Output()
	if strings.Contains(stderr.String(), "did not start") {
		t.Skip("Chromium cannot run here:", &stderr)
	}
	return out, stderr.String(), err
}

// siteWithDifference has an image that Forerun alone asks for, and one each that Chromium alone does from the site and from an unknown host.
func siteWithDifference(t *testing.T) string {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"index.html": "<!doctype html>\n<link rel=stylesheet href=a.css>\n<h1 id=title>Heading</h1><script src=which.js></script>\n",
		"a.css":      "@import 'b.css';",
		"b.css":      "h1 { margin: 0 }",
		"which.js": `const isChromium = new Intl.NumberFormat("de").format(1.5) == "1,5"
			for (const src of isChromium ? ["theirs.png", "https://unknown.test/theirs.png"] : ["ours.png?" + Date.now()]) new Image().src = src`,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestVerifyShowsBothBrowsersAcrossTheLink(t *testing.T) {
	t.Parallel()
	dir, patch := siteWithDifference(t), filepath.Join(t.TempDir(), "patch")
	const lessCSS = "--- a/a.css\n+++ b/a.css\n@@ -1 +1 @@\n-@import 'b.css';\n\\ No newline at end of file\n+h1 { margin: 0 }\n"
	if err := os.WriteFile(patch, []byte(lessCSS), 0o600); err != nil {
		t.Fatal(err)
	}
	v, _ := verified(t, "--patch", patch, dir)

	want := verify.Requests{
		Both:         4,
		OnlyForerun:  []string{"https://site.test/ours.png"},
		OnlyChromium: []string{"https://site.test/theirs.png", "https://unknown.test/theirs.png"},
	}
	if got := v.Requests; got.Both != want.Both || !slices.Equal(got.OnlyForerun, want.OnlyForerun) || !slices.Equal(got.OnlyChromium, want.OnlyChromium) {
		t.Errorf("the requests are %+v, want %+v", got, want)
	}
	if !v.Largest.Same || v.Largest.Chromium.Selector != "h1#title" || !v.Patch.SameLargest {
		t.Errorf("the largest elements are %+v, and with the patch %+v", v.Largest, v.Patch.Largest)
	}
	const roundTrips = 6 // a lookup, TCP, TLS, the page and two sheets. A busy machine can only add to them
	if fcp := v.Milestones[0]; fcp.Chromium.MS < roundTrips*200 || fcp.Forerun.MS < roundTrips*200 {
		t.Errorf("FCP is %+v, so something has not crossed the link", fcp)
	}
	if gain := v.Patch.Gains[0]; gain.Name != "FCP" || gain.Forerun.MS < 190 || gain.Forerun.MS > 210 {
		t.Errorf("the patch spares one round trip, and gains %+v", gain)
	}
	if v.CPU.Forerun <= 0 || v.CPU.Chromium <= 0 {
		t.Errorf("the CPU times are %+v", v.CPU)
	}
}

func TestHostThatIsNotServedCostsNeitherBrowserARoundTrip(t *testing.T) {
	t.Parallel()
	const page = `<script>
		const start = performance.now()
		fetch("https://unknown.test/").catch(() => performance.now() - start < 1000 && fetch("soon"))
	</script><p>Text`
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "index.html"), []byte(page), 0o600); err != nil {
		t.Fatal(err)
	}
	v, _ := verified(t, "--network", "rtt=1s", "--linger", "2s", dir)
	if slices.Contains(v.Requests.OnlyForerun, "https://site.test/soon") || v.Requests.Both < 2 {
		t.Errorf("the requests are %+v", v.Requests)
	}
}

func TestVerifyReplaysAServerOnLoopbackToChromium(t *testing.T) {
	t.Parallel()
	files := http.FileServer(http.Dir(siteWithDifference(t)))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/theirs.png" {
			t.Error("Chromium has reached the live server")
		}
		files.ServeHTTP(w, r)
	}))
	defer server.Close()
	v, warnings := verified(t, server.URL)
	if v.Requests.Both != 4 || !slices.Contains(v.Requests.OnlyChromium, server.URL+"/theirs.png") || !v.Largest.Same {
		t.Errorf("got %+v and %+v", v.Requests, v.Largest)
	}
	if !strings.Contains(warnings, "without a network of its own") {
		t.Errorf("it warns: %s", warnings)
	}
}

func TestVerifyComparesNoPageWithAnother(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for name, text := range map[string]string{"index.html": `<p>First<script>onload = () => setTimeout(() => location = "b.html", 500)</script>`, "b.html": "<h1>Second"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if _, said, err := tryVerify(t, "--linger", "4s", dir); err == nil || !strings.Contains(said, "has gone on to https://site.test/b.html in Chromium") {
		t.Errorf("it ends with %v, and says %s", err, said)
	}
}
