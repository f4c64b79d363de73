package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestChromiumTakesAPagesTextInTheReportForText(t *testing.T) {
	chromium, err := exec.LookPath("chromium-headless-shell")
	if err != nil {
		t.Skip("chromium-headless-shell is not installed")
	}
	const hostile = `</title></details><h3 id=injected><script>document.title='taken'</script>`
	dir := t.TempDir()
	page, report := filepath.Join(dir, "index.html"), filepath.Join(dir, "report.html")
	markup := `<link rel=preload as="` + hostile + `" href=x.js><script>throw "` + strings.ReplaceAll(hostile, "/", `\/`) + `"</script>`
	if err := os.WriteFile(page, []byte(markup), 0o600); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command("forerun", "load", "--offline", "--html", report, page).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	flags := []string{"--dump-dom", "--user-data-dir=" + filepath.Join(dir, "chromium"), "--host-resolver-rules=MAP * ~NOTFOUND", "file://" + report}
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	out, err := exec.Command(chromium, flags...).Output()
	if err != nil {
		t.Skip("Chromium cannot run here:", err)
	}
	dom := string(out)
	if strings.Contains(dom, "<h3") || strings.Contains(dom, "<script") || !strings.Contains(dom, "&lt;h3 id=injected&gt;") || !strings.Contains(dom, `<i class="download"`) {
		t.Errorf("Chromium made this of it: %s", dom)
	}
}
