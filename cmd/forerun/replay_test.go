package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

// gzipped compresses as no replay would by itself.
func gzipped(plain []byte) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.HuffmanOnly) // the level is valid
	_, _ = w.Write(plain)
	w.Close()
	return out.String()
}

// liveSite serves files on loopback, compressed, and counts its requests.
func liveSite(t *testing.T, site files) (url string, requests *atomic.Int32) {
	requests = new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		w.Header().Set("Content-Type", map[string]string{"": "text/html", ".js": "text/javascript"}[filepath.Ext(r.URL.Path)])
		w.Header().Set("Content-Encoding", "gzip")
		fmt.Fprint(w, gzipped([]byte(site[r.URL.Path]+" ")))
	}))
	t.Cleanup(server.Close)
	return server.URL, requests
}

func TestLiveSiteIsRecordedOnceAndReplayedAtItsOwnSizes(t *testing.T) {
	script := "//" + strings.Repeat("x", 20_000)
	url, requests := liveSite(t, files{"/": "<script src=a.js></script>", "/a.js": script})
	r, _ := virtually(t, "load", "--network=rtt=1s", "--runs=3", url)
	page := r.Pages[0]
	size := resource(t, page, "a.js").EncodedBodySize
	if requests.Load() != 2 || page.Navigation.LoadEventStart < 3000 || size != int64(len(gzipped([]byte(script+" ")))) || len(page.Notes) > 0 {
		t.Errorf("after %d requests: %+v", requests.Load(), page)
	}
}

func TestReplayNotesWhatTheRecordingLacks(t *testing.T) {
	url, _ := liveSite(t, files{"/": `<link rel=preload as=image href=p.png><script>
		fetch("same?" + Math.random());
		fetch("other" + Math.random());
		setTimeout(() => fetch("late"), 200);
	</script>`})
	r, _ := virtually(t, "load", "--linger=1s", url)
	page := r.Pages[0]
	same, other := resource(t, page, "same"), resource(t, page, "other")
	if !hasNote(page, same.Name, "with another query") || !hasNote(page, other.Name, "lacks this URL, so") || len(page.Notes) != 2 {
		t.Errorf("the notes are %+v", page.Notes)
	}
	if resource(t, page, "late").ResponseStatus != http.StatusOK || page.Hints[0].Verdict != result.Unknown {
		t.Errorf("got %+v", page)
	}
}

func TestFolderIsRecordedOnlyForItsOutsideHosts(t *testing.T) {
	url, requests := liveSite(t, files{"/a.js": `fetch("/own.txt")`})
	recording := filepath.Join(t.TempDir(), "a.har")
	site := files{"index.html": "<script src=" + url + "/a.js></script>", "own.txt": "x"}
	page := loadVirtually(t, site, "--allow-private", "--record", recording)
	if requests.Load() != 1 || resource(t, page, "own.txt").ResponseStatus != http.StatusOK {
		t.Errorf("after %d requests: %+v", requests.Load(), page)
	}
	r, _ := virtually(t, "load", "--allow-private", "--replay", recording)
	if requests.Load() != 1 || resource(t, r.Pages[0], "own.txt").ResponseStatus != http.StatusOK {
		t.Errorf("from the file, after %d requests: %+v", requests.Load(), r.Pages[0])
	}

	page = loadVirtually(t, site, "--allow-private")
	if requests.Load() != 2 || resource(t, page, "own.txt").ResponseStatus != http.StatusOK {
		t.Errorf("without --record, after %d requests: %+v", requests.Load(), page)
	}
}

func TestPageThatFailsLiveIsReportedAsItFailed(t *testing.T) {
	r, _ := virtually(t, "load", "http://127.0.0.1:4/")
	if r.Clock != report.RealClock || !strings.Contains(r.Pages[0].Error, "refused") {
		t.Errorf("on the %s clock: %+v", r.Clock, r.Pages[0])
	}
}

func TestRecordingLeavesTheProfileToTheReplay(t *testing.T) {
	url, _ := liveSite(t, files{"/": `<script>fetch("seen" + document.cookie.length); document.cookie = "a=1; max-age=600"</script>`})
	profile := filepath.Join(t.TempDir(), "profile")
	for _, want := range []string{"seen0", "seen3"} {
		r, _ := virtually(t, "load", "--profile", profile, url)
		if got := resource(t, r.Pages[0], "seen"); !strings.HasSuffix(got.Name, want) || got.ResponseStatus != http.StatusOK {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
}

func TestReplayGivesAURLsAnswersInTheirOrder(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/consent":
			w.Header().Set("Set-Cookie", "consent=1")
			http.Redirect(w, r, "/", http.StatusFound)
		case r.URL.Path != "/":
			_, _ = io.Copy(w, r.Body)
		case r.Header.Get("Cookie") == "":
			http.Redirect(w, r, "/consent", http.StatusFound)
		default:
			fmt.Fprint(w, `<script>(async () => {
				for (const body of "ab") await fetch("got-" + await (await fetch("echo", {method: "POST", body})).text());
			})()</script>`)
		}
	}))
	defer server.Close()
	r, _ := virtually(t, "load", "--runs=2", server.URL)
	page := r.Pages[0]
	if page.Error != "" || page.Navigation.RedirectCount != 2 || len(page.Notes) > 0 || resource(t, page, "got-b").ResponseStatus != http.StatusOK {
		t.Errorf("got %+v", page)
	}
}

func TestReplayHeedsValidatorsIfTheServerDid(t *testing.T) {
	for heeds, want := range map[bool]string{true: "validated", false: ""} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Etag", `"1"`)
			w.Header().Set("Cache-Control", "no-cache")
			if heeds && r.Header.Get("If-None-Match") == `"1"` {
				w.WriteHeader(http.StatusNotModified)
			} else {
				fmt.Fprint(w, "<p>text")
			}
		}))
		defer server.Close()
		journey := filepath.Join(files{"journey": "open " + server.URL + "\nreload\n"}.write(t), "journey")
		r, _ := virtually(t, "run", "--network=3g", journey)
		if again := r.Pages[1].Navigation; again.Cache != want || again.RequestStart == 0 {
			t.Errorf("the reload is %+v, want the cache outcome %q", again, want)
		}
	}
}

func TestReplayNotesABodyThatCameSlowly(t *testing.T) {
	const recording = `{"log": {"entries": [{"request": {"method": "GET", "url": "https://a.test/"}, "timings": {"receive": 2000},
		"response": {"status": 200, "content": {"text": "<p>text"}}}]}}`
	r, _ := virtually(t, "load", "--replay", filepath.Join(files{"a.har": recording}.write(t), "a.har"))
	if !hasNote(r.Pages[0], "a.test/", "took 2.0 s to arrive when it was recorded") {
		t.Errorf("the notes are %+v", r.Pages[0].Notes)
	}
}
