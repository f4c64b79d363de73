package http1

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"
)

// fetchAll is a page that fetches each sample, and posts what it got.
const fetchAll = `<script type=module>
const results = [];
for (let i = 0; i < %d; i++) {
  try {
    const response = await fetch("/samples/" + i);
    results.push({status: response.status, field: response.headers.get("X"), body: await response.text()});
  } catch {
    results.push({refused: true});
  }
}
await fetch("/results", {method: "POST", body: JSON.stringify(results)});
</script>`

type fetched struct {
	Refused     bool
	Status      int
	Field, Body string
}

func TestChromiumAgrees(t *testing.T) {
	path, err := exec.LookPath("chromium-headless-shell")
	if err != nil || testing.Short() {
		t.Skip("this takes chromium-headless-shell, and some seconds")
	}
	posted := make(chan []fetched, 1)
	mux := http.NewServeMux()
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintf(w, fetchAll, len(samples)) })
	mux.HandleFunc("/results", func(_ http.ResponseWriter, req *http.Request) {
		var results []fetched
		if err := json.NewDecoder(req.Body).Decode(&results); err != nil {
			t.Error(err)
		}
		posted <- results
	})
	mux.HandleFunc("/samples/{i}", func(w http.ResponseWriter, req *http.Request) {
		conn, _, err := http.NewResponseController(w).Hijack()
		if err != nil {
			t.Error(err)
			return
		}
		defer conn.Close()
		i, _ := strconv.Atoi(req.PathValue("i"))
		_, _ = io.WriteString(conn, samples[i].wire)
	})
	server := httptest.NewServer(mux)
	defer server.Close()

	// With a debugging pipe it stays until that is closed. It can look up no name, and so reaches only our server.
	browser := exec.Command(path, "--no-sandbox", "--no-proxy-server", "--remote-debugging-pipe", "--user-data-dir="+t.TempDir(),
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", server.URL)
	commands, hangUp, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer commands.Close()
	browser.ExtraFiles = []*os.File{commands, os.Stderr}
	browser.Stdout = io.Discard // so that Wait also waits for its children, who share the pipe
	if err := browser.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		hangUp.Close()
		defer time.AfterFunc(10*time.Second, func() { _ = browser.Process.Kill() }).Stop()
		_ = browser.Wait()
	}()
	var results []fetched
	select {
	case results = <-posted:
	case <-time.After(2 * time.Minute):
	}
	if len(results) != len(samples) {
		t.Fatalf("the page posted %d results for %d samples", len(results), len(samples))
	}
	for i, s := range samples {
		want := fetched{Status: cmp.Or(s.status, http.StatusOK), Field: s.field, Body: s.body}
		if s.verdict == refused {
			want = fetched{Refused: true}
		}
		if results[i] != want {
			t.Errorf("%s: Chromium has %+v, want %+v", s.name, results[i], want)
		}
	}
}
