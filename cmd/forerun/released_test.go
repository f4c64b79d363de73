package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

// releasedRecording was made by the binary of commit 5b8c7c4, from the sites beside it, and may not be changed:
//
//	forerun load --offline --site hosts --record recording.har https://shop.test/
const releasedRecording = "testdata/released/recording.har"

func TestReleasedRecordingHasAllThatWasStored(t *testing.T) {
	data, err := os.ReadFile(releasedRecording)
	if err != nil {
		t.Fatal(err)
	}
	archive, err := har.Read(data)
	if err != nil {
		t.Fatal(err)
	}
	sites, _ := archive.Lab()
	if sites["idle.test"] == nil {
		t.Error("the host that only a hint had named is missing")
	}
	replay := func(host, path string) *httptest.ResponseRecorder {
		w, req := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "https://"+host+path, nil)
		req.RequestURI = path
		sites[host].ServeHTTP(finalOnly{w}, req)
		return w
	}
	synctest.Test(t, func(t *testing.T) {
		for _, want := range []struct{ host, path, file, header, value string }{
			{"shop.test", "/", "/index.html", "Strict-Transport-Security", "max-age=31536000; includeSubDomains"},
			{"shop.test", "/app.js", "", "Cache-Control", "max-age=31536000"},
			{"shop.test", "/data.json", "", "Content-Type", "application/json"},
			{"cdn.test", "/style.css", "", "Vary", "Accept-Encoding"},
			{"cdn.test", "/dot.gif", "", "Content-Type", "image/gif"},
		} {
			body, err := os.ReadFile("testdata/released/hosts/" + want.host + cmp.Or(want.file, want.path))
			if err != nil {
				t.Fatal(err)
			}
			got := replay(want.host, want.path)
			if got.Code != http.StatusOK || got.Body.String() != string(body) || got.Header().Get(want.header) != want.value {
				t.Errorf("%s%s: got %d, %v and %d bytes", want.host, want.path, got.Code, got.Header(), got.Body.Len())
			}
		}
		if got := replay("shop.test", "/old.js"); got.Code != http.StatusMovedPermanently || got.Header().Get("Location") != "/app.js" {
			t.Errorf("the redirect is %d, %v", got.Code, got.Header())
		}
		start := time.Now()
		replay("shop.test", "/")
		if took := time.Since(start); took < 190*time.Millisecond || took > 220*time.Millisecond {
			t.Errorf("the server that took 200 ms takes %v", took)
		}
	})
}

// finalOnly drops interim responses, which a recorder would take for the final one.
type finalOnly struct{ http.ResponseWriter }

func (w finalOnly) WriteHeader(status int) {
	if status >= http.StatusOK {
		w.ResponseWriter.WriteHeader(status)
	}
}

func TestReleasedRecordingLoads(t *testing.T) {
	cmd := exec.Command("forerun", "load", "--json", "--replay", releasedRecording)
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	var r report.Report
	if err := cmp.Or(err, json.Unmarshal(out, &r)); err != nil {
		t.Fatal(err)
	}
	page := r.Pages[0]
	found := []string{page.Navigation.NextHopProtocol + " " + page.URL}
	for _, resource := range page.Resources {
		found = append(found, fmt.Sprint(resource.ResponseStatus, " ", resource.Name))
	}
	for _, hint := range page.Hints {
		found = append(found, fmt.Sprint(hint.Source.Kind, " ", hint.URL, " ", hint.Verdict))
	}
	for _, want := range []string{
		"h2 https://shop.test/",
		"200 https://cdn.test/style.css",
		"200 https://shop.test/old.js",
		"200 https://cdn.test/dot.gif",
		"200 https://shop.test/data.json",
		"early-hints https://cdn.test/ used",
		"markup https://idle.test/ unused",
	} {
		if !slices.Contains(found, want) {
			t.Errorf("%q is not among %q", want, found)
		}
	}
}
