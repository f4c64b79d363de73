package layout_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"html"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// This file holds layout to Chromium's numbers. Each case is a line of a file in testdata, and its numbers are in a file beside that.

var askChromium = flag.Bool("chromium", false, "write the numbers in testdata anew, from the installed chromium-headless-shell")

// preamble comes before each case. Text is neither kerned nor shaped, and IMAGE is one of 200 by 100 pixels.
const preamble = `<!doctype html><meta charset=utf-8><style>
	body { margin: 0; font: 16px/20px sans-serif; font-kerning: none; font-variant-ligatures: none }
	i { display: block; width: 50px; height: 30px; font-style: normal }
</style>`

const image = `"data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg' width='200' height='100'/>"`

func readCases(t *testing.T, path string) (names, pages []string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		name, markup, _ := strings.Cut(strings.TrimSpace(line), ": ")
		markup = strings.ReplaceAll(markup, "IMAGE", image)
		if quirky, ok := strings.CutPrefix(markup, "QUIRKS"); ok {
			markup = strings.TrimPrefix(preamble, "<!doctype html>") + quirky
		} else {
			markup = preamble + markup
		}
		names, pages = append(names, name), append(pages, markup)
	}
	return names, pages
}

func TestBoxesLieWhereChromiumHasThem(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.txt")
	if len(paths) == 0 {
		t.Fatal("there are no cases")
	}
	for _, path := range paths {
		names, pages := readCases(t, path)
		numbers := strings.TrimSuffix(path, ".txt") + ".json"
		if *askChromium {
			writeNumbers(t, numbers, names, measureInChromium(t, pages))
		}
		var want map[string][]bounds
		if text, err := os.ReadFile(numbers); err != nil || json.Unmarshal(text, &want) != nil {
			t.Fatalf("%s cannot be read: run the test with -chromium", numbers)
		}
		for i, name := range names {
			if difference := firstDifference(newPage(t, pages[i]), want[name]); difference != "" {
				t.Errorf("%s: %s: %s", path, name, difference)
			}
		}
	}
}

// TestTaffyFixtures measures the share of that project's pages on which we agree with Chromium. They are not part of this repository.
func TestTaffyFixtures(t *testing.T) {
	checkout := os.Getenv("FORERUN_TAFFY")
	if checkout == "" {
		t.Skip("FORERUN_TAFFY names no checkout of DioxusLabs/taffy")
	}
	base, err := os.ReadFile(filepath.Join(checkout, "scripts/gentest/test_base_style.css"))
	if err != nil {
		t.Fatal(err)
	}
	paths, _ := filepath.Glob(filepath.Join(checkout, "test_fixtures/*/*.html"))
	var pages []string
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		markup := regexp.MustCompile(`<script.*</script>`).ReplaceAllString(string(text), "")
		pages = append(pages, regexp.MustCompile(`<link.*>`).ReplaceAllLiteralString(markup, "<style>"+string(base)+"</style>"))
	}
	agreed := 0
	for i, want := range measureInChromium(t, pages) {
		if difference := firstDifference(newPage(t, pages[i]), want); difference != "" {
			t.Logf("%s: %s", filepath.Base(paths[i]), difference)
		} else {
			agreed++
		}
	}
	t.Logf("%d of %d agree within a pixel", agreed, len(pages))
	if agreed < len(pages)*9/10 || len(pages) == 0 {
		t.Error("that is less than nine in ten")
	}
}

// firstDifference returns "" if all boxes are within a pixel.
func firstDifference(p *page, want []bounds) string {
	got := p.bounds()
	if len(got) != len(want) {
		return fmt.Sprintf("got %d elements, want %d", len(got), len(want))
	}
	for i := range got {
		if !slices.EqualFunc(got[i][:], want[i][:], func(a, b float64) bool { return math.Abs(a-b) <= 1 }) {
			return fmt.Sprintf("element %d, a <%s>, is at %.1f, want %.1f", i, p.measured()[i].Data, got[i], want[i])
		}
	}
	return ""
}

const measuringPage = `<!doctype html><meta charset=utf-8><body><script type=module>
	const results = [];
	for (const markup of %s) {
		const frame = document.body.appendChild(document.createElement("iframe"));
		frame.style = "width: %dpx; height: %dpx";
		const inner = frame.contentDocument;
		inner.write(markup);
		inner.close();
		await Promise.allSettled([...Array.from(inner.fonts, (font) => font.load()), ...Array.from(inner.images, (image) => image.complete || new Promise((done) => (image.onload = image.onerror = done)))]);
		const rects = Array.from(inner.body.querySelectorAll(":not(%s)"), (element) => element.getBoundingClientRect());
		results.push(rects.map((r) => [r.x, r.y, r.width, r.height].map((n) => Math.round(n * 10) / 10)));
		frame.remove();
	}
	document.documentElement.textContent = "RESULTS" + JSON.stringify(results) + "RESULTS";
</script>`

func measureInChromium(t *testing.T, pages []string) (all [][]bounds) {
	program, err := exec.LookPath("chromium-headless-shell")
	if err != nil {
		t.Skip(err)
	}
	list, _ := json.Marshal(pages) // of strings, which cannot fail
	path := filepath.Join(t.TempDir(), "measure.html")
	if err := os.WriteFile(path, fmt.Appendf(nil, measuringPage, list, width, height, strings.Join(unmeasured, ",")), 0o600); err != nil {
		t.Fatal(err)
	}
	output, err := exec.CommandContext(t.Context(), program, "--no-sandbox", "--font-render-hinting=none", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--virtual-time-budget=600000", "--dump-dom", "file://"+path).Output()
	parts := strings.Split(html.UnescapeString(string(output)), "RESULTS")
	if err != nil || len(parts) != 3 || json.Unmarshal([]byte(parts[1]), &all) != nil {
		t.Fatalf("Chromium has not measured the pages: %v", err)
	}
	return all
}

func writeNumbers(t *testing.T, path string, names []string, all [][]bounds) {
	var lines []string
	for i, name := range names {
		numbers, _ := json.Marshal(all[i]) // they have come from JSON
		lines = append(lines, fmt.Sprintf("%q: %s", name, numbers))
	}
	if err := os.WriteFile(path, []byte("{\n"+strings.Join(lines, ",\n")+"\n}\n"), 0o644); err != nil {
		t.Fatal(err)
	}
}
