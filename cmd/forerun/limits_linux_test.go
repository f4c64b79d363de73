package main

import (
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path"
	"strconv"
	"strings"
	"testing"
	"time"
)

func serveText(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
}

// deeper answers /N with a text that has N+1 in the place of each #.
func deeper(first, text string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		n, err := strconv.Atoi(path.Base(r.URL.Path))
		if err != nil {
			fmt.Fprint(w, first)
			return
		} else if strings.HasPrefix(text, "@") {
			w.Header().Set("Content-Type", "text/css")
		}
		fmt.Fprint(w, strings.ReplaceAll(text, "#", strconv.Itoa(n+1)))
	}
}

// excesses go past each limit, and have what the user must be told.
var excesses = map[string]struct {
	serve http.HandlerFunc
	want  string
}{
	"document": {func(w http.ResponseWriter, _ *http.Request) { _, _ = io.Copy(w, spaces{}) }, "has not ended after 64 MB"},
	"decompression": {func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		z, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
		_, _ = io.Copy(z, spaces{})
	}, "has not ended after 64 MB"},
	"header":   {func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Filler", strings.Repeat("x", 1<<20)) }, "the limit is 262144 bytes"},
	"elements": {serveText(strings.Repeat("<div>", 100_000)), "512"},
	"frames":   {deeper("<iframe src=0></iframe>", "<iframe src=#></iframe>"), "nested 32 deep"},
	"imports":  {deeper("<link rel=stylesheet href=0>", `@import "#";`), "nested 16 deep"},
	"modules":  {deeper("<script type=module src=0></script>", `import "./#"`), "more than 10000 requests"},
	"requests": {serveText("<script>for (let n = 0; ; n++) fetch('//gone.test/' + n)</script>"), "went on asking after its 10000 requests"},
	"hints":    {serveText(numbered(5000, "<link rel=dns-prefetch href=//h#.test>")), "more than 2000 hints"},
	"uploads":  {serveText("<script>for (const body = new Uint8Array(4e6); ; ) fetch('//gone.test/', {method: 'POST', body})</script>"), "add up to more than 64 MB"},
	"script":   {serveText("<script>for (;;);</script>"), "interrupted after 5s"},
	"boxes":    {serveText(strings.Repeat("<p>a</p>", 210_000)), "only the first 200000 boxes"},
	"workers":  {serveText("<script>for (let n = 0; n < 100; n++) new Worker('data:text/javascript,')</script>"), "a page may have 32 workers"},
	"memory":   {serveText("<script>for (const kept = []; ; ) kept.push(new ArrayBuffer(1e8))</script>"), "out of memory"},
}

func TestEachLimitRefusesClearlyUnderACap(t *testing.T) {
	if testing.Short() {
		t.Skip("it moves gigabytes")
	}
	for name, excess := range excesses {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Content-Type", "text/html")
				if name == "modules" && r.URL.Path != "/" {
					w.Header().Set("Content-Type", "text/javascript")
				}
				excess.serve(w, r)
			}))
			defer server.Close()
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
			defer cancel()
			const capped = `ulimit -d 1500000 && exec forerun load --json --offline --timeout 100s "$@" "$0"` // in kB, for each process
			args := []string{"-c", capped, server.URL}
			if name == "requests" { // on a busy machine, the script's own limit would come first
				args = append(args, "--set=renderer.scriptTimeout=1m", "--set=renderer.hangTimeout=1m")
			}
			out, err := exec.CommandContext(ctx, "sh", args...).CombinedOutput()
			var told []string
			for line := range strings.Lines(string(out)) {
				line = strings.TrimSpace(line)
				if strings.HasPrefix(line, `"text"`) || strings.HasPrefix(line, "forerun:") {
					told = append(told, line)
				}
			}
			if err != nil && err.Error() != "exit status 3" || !strings.Contains(strings.Join(told, "\n"), excess.want) {
				t.Errorf("it ended with %v and said %.1000q, want %q", err, told, excess.want)
			}
		})
	}
}
