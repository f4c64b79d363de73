package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/cmd/forerun/internal/diff"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

// A siteBuild is a small site as a bundler would write it. The zero value is the version that the others are compared with.
type siteBuild struct {
	salt          string // goes into each hash
	addsImport    bool
	lazyHero      bool
	doubledBundle bool
	losesBundle   bool
	wrongPreload  bool
}

// noise returns text that does not compress, and is the same for a seed.
func noise(seed uint64, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(data)
	return base64.StdEncoding.EncodeToString(data)
}

func heroImage() string {
	var file bytes.Buffer
	_ = png.Encode(&file, image.NewGray(image.Rect(0, 0, 1200, 600)))
	return file.String() + noise(1, 40_000)
}

// write returns the folder.
func (b siteBuild) write(t *testing.T, dir string) string {
	t.Helper()
	put := func(name, content string) string {
		if err := os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return "/" + name
	}
	asset := func(name, extension, content string) string {
		sum := sha256.Sum256([]byte(b.salt + content))
		return put(fmt.Sprintf("assets/%s-%.8s.%s", name, base64.RawURLEncoding.EncodeToString(sum[:]), extension), content)
	}
	css, loading, bundle, head := "h1 { color: teal } /* "+noise(2, 6000)+" */", "", "// "+noise(3, 30_000), ""
	if b.addsImport {
		css = fmt.Sprintf("@import %q; %s", asset("theme", "css", "p { color: gray }"), css)
	}
	if b.lazyHero {
		loading = "loading=lazy"
	}
	if b.doubledBundle {
		bundle += noise(4, 30_000)
	}
	script := asset("index", "js", fmt.Sprintf("import %q\n%s", asset("index", "js", "// "+noise(5, 3000)), bundle))
	if b.losesBundle {
		script = "/assets/index-Missing1.js"
	}
	if b.wrongPreload {
		head = "<link rel=preload as=script href=" + script + ">"
	}
	page := fmt.Sprintf(`<!doctype html>%s<link rel=stylesheet href=%s><script type=module src=%s></script>
		<h1>Ferries</h1><img src=%s width=1200 height=600 %s><p>To the islands`, head, asset("index", "css", css), script, asset("hero", "png", heroImage()), loading)
	put("index.html", page)
	put("blog/index.html", "<!doctype html><h1>News</h1>")
	return dir
}

// runDiff returns the report of one page, and the exit code.
func runDiff(t *testing.T, args ...string) (*diff.Diff, int) {
	t.Helper()
	cmd := exec.Command("forerun", append([]string{"diff", "--json", "--offline"}, args...)...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, _ := cmd.Output()
	var r report.Report
	if err := json.Unmarshal(out, &r); err != nil || len(r.Diffs) != 1 {
		t.Fatalf("%v: %s%s", err, out, &stderr)
	}
	return r.Diffs[0], cmd.ProcessState.ExitCode()
}

// describe lists a diff's regressions, and each changed request by its name up to the hash.
func describe(d *diff.Diff) (facts []string) {
	for _, f := range d.Regressions() {
		facts = append(facts, f.Name+" regressed")
	}
	if d.LazyDelay > 0 {
		facts = append(facts, "lazy")
	}
	for _, r := range d.Requests {
		name, _, _ := strings.Cut(filepath.Base(r.Latest().URL), "-")
		for _, change := range r.Changes {
			facts = append(facts, fmt.Sprint(r.Kind, " ", name, " ", change))
		}
	}
	for _, h := range d.Hints {
		facts = append(facts, fmt.Sprint(h.Rel, " ", h.After))
	}
	return facts
}

func TestDiffCatchesWhatMakesABuildSlower(t *testing.T) {
	before := siteBuild{}.write(t, t.TempDir())
	for name, c := range map[string]struct {
		after siteBuild
		want  []string
	}{
		"an added blocking import": {siteBuild{salt: "2", addsImport: true}, []string{"FCP regressed", "style theme new"}},
		"a hero made lazy":         {siteBuild{salt: "2", lazyHero: true}, []string{"lazy", "image hero later"}},
		"a doubled bundle":         {siteBuild{salt: "2", doubledBundle: true}, []string{"load regressed", "total regressed", "script index larger"}},
		"a bundle that is missing": {siteBuild{salt: "2", losesBundle: true}, []string{"script index fails"}},
		"a bundle fetched twice":   {siteBuild{salt: "2", wrongPreload: true}, []string{"total regressed", "script index new", "preload mismatched"}},
	} {
		t.Run(name, func(t *testing.T) {
			d, code := runDiff(t, before, c.after.write(t, t.TempDir()))
			facts := describe(d)
			if code != 1 || !d.Regressed || slices.ContainsFunc(c.want, func(fact string) bool { return !slices.Contains(facts, fact) }) {
				t.Errorf("it exits with %d and finds %q, want 1 and %q", code, facts, c.want)
			}
			if !c.after.losesBundle && slices.ContainsFunc(facts, func(fact string) bool { return strings.HasSuffix(fact, " gone") }) {
				t.Errorf("a file is not matched across its hashes: %q", facts)
			}
		})
	}
}

func TestLazyHeroDelaysLCPWhereTheLinkHasRoom(t *testing.T) {
	d, code := runDiff(t, "--block", "*.js", siteBuild{}.write(t, t.TempDir()), siteBuild{lazyHero: true}.write(t, t.TempDir()))
	if facts := describe(d); code != 1 || !slices.Contains(facts, "LCP regressed") {
		t.Errorf("it exits with %d and finds %q", code, facts)
	}
}

func TestDiffPassesBuildsThatDifferOnlyInTheirHashes(t *testing.T) {
	before := siteBuild{}.write(t, t.TempDir())
	for salt := range 6 {
		d, code := runDiff(t, before, siteBuild{salt: fmt.Sprint(salt)}.write(t, t.TempDir()))
		if facts := describe(d); code != 0 || facts != nil || d.Remarks != nil {
			t.Errorf("with the salt %d it exits with %d and finds %q %q", salt, code, facts, d.Remarks)
		}
	}
}

func TestDiffFailsOnlyPastItsThresholds(t *testing.T) {
	lean, heavy := siteBuild{}.write(t, t.TempDir()), siteBuild{doubledBundle: true}.write(t, t.TempDir())
	for _, c := range []struct {
		args []string
		code int
	}{
		{[]string{heavy, lean}, 0},
		{[]string{"--threshold", "1s", lean, heavy}, 1},
		{[]string{"--size-threshold", "50%", lean, heavy}, 1},
		{[]string{"--threshold", "1s", "--size-threshold", "50%", lean, heavy}, 0},
		{[]string{"--report-only", lean, heavy}, 0},
		{[]string{"--page", "/blog/", lean, heavy}, 0},
	} {
		if d, code := runDiff(t, c.args...); code != c.code {
			t.Errorf("%q exits with %d, and finds %q", c.args[:len(c.args)-2], code, describe(d))
		}
	}
}

func TestDiffTakesNoCrashForAGain(t *testing.T) {
	app := func(script string) string {
		dir := siteBuild{}.write(t, t.TempDir())
		hero, _ := filepath.Glob(filepath.Join(dir, "assets", "hero-*"))
		page := fmt.Sprintf(`<h1>Loading</h1><script>%s; document.write("<img src=/assets/%s>")</script>`, script, filepath.Base(hero[0]))
		if err := os.WriteFile(filepath.Join(dir, "index.html"), []byte(page), 0o600); err != nil {
			t.Fatal(err)
		}
		return dir
	}
	d, code := runDiff(t, app(""), app("missing()"))
	if code != 1 || !d.Crashed || len(d.ScriptErrors) != 1 || d.Milestones[0].Outcome != diff.OtherElement {
		t.Errorf("it exits with %d, and finds %+v", code, d)
	}
}

func TestDiffGoesOnPastAPageThatOneVersionLacks(t *testing.T) {
	whole, withoutBlog := siteBuild{}.write(t, t.TempDir()), siteBuild{}.write(t, t.TempDir())
	if err := os.RemoveAll(filepath.Join(withoutBlog, "blog")); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		before, after, says string
		code                int
	}{{withoutBlog, whole, "the page is new", 0}, {whole, withoutBlog, "in the later version", 3}} {
		cmd := exec.Command("forerun", "diff", "--offline", "--page", "/blog/", "--page", "/", c.before, c.after)
		out, _ := cmd.Output()
		if code := cmd.ProcessState.ExitCode(); code != c.code || !bytes.Contains(out, []byte(c.says)) || !bytes.Contains(out, []byte("No regression on /:")) {
			t.Errorf("it exits with %d, and prints %s", code, out)
		}
	}
}

func TestDiffTakesRecordings(t *testing.T) {
	record := func(b siteBuild) string {
		file := filepath.Join(t.TempDir(), "site.har")
		if out, err := exec.Command("forerun", "load", "--offline", "--record", file, b.write(t, t.TempDir())).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return file
	}
	d, code := runDiff(t, record(siteBuild{}), record(siteBuild{salt: "2", addsImport: true}))
	if facts := describe(d); code != 1 || !slices.Contains(facts, "style theme new") {
		t.Errorf("it exits with %d and finds %q", code, facts)
	}
}
