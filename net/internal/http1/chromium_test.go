package http1

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"

	"github.com/forerun-project/forerun/internal/chromium"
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
	path, err := chromium.Find("")
	if err != nil || testing.Short() {
		t.Skip("this takes Chromium, and some seconds")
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

	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	browser, err := chromium.Launch(ctx, chromium.Options{Path: path, Flags: []string{"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"}})
	if err != nil {
		t.Fatal(err)
	}
	defer browser.Close()
	if err := browser.Open(ctx, server.URL); err != nil {
		t.Fatal(err)
	}
	var results []fetched
	select {
	case results = <-posted:
	case <-ctx.Done():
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
			t.Errorf("%s: %s has %+v, want %+v", s.name, browser.Version, results[i], want)
		}
	}
}
