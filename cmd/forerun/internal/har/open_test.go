package har

import (
	"archive/zip"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// attached has the habits of Playwright's files.
var attached = fstest.MapFS{
	"har.har": {Data: []byte(`{"log": {"entries": [
		{"request": {"method": "GET", "url": "https://a.test/"}, "response": {"status": 200, "content": {"mimeType": "text/html", "_file": "1f.html"}}},
		{"request": {"method": "GET", "url": "https://a.test/x.png"}, "response": {"status": 200, "content": {"_file": "2e.png"}}}]}}`)},
	"1f.html": {Data: []byte("<p>é")},
	"2e.png":  {Data: []byte("\x89PNG")},
}

func writeFolder(t *testing.T, files fs.FS) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	return dir
}

func writeZip(t *testing.T, files fs.FS) string {
	f, err := os.Create(filepath.Join(t.TempDir(), "site.ZIP"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	w := zip.NewWriter(f)
	defer w.Close()
	if err := w.AddFS(files); err != nil {
		t.Fatal(err)
	}
	return f.Name()
}

func TestAttachedBodiesAreRead(t *testing.T) {
	nested := fstest.MapFS{"__MACOSX/site/._har.har": {}}
	for name, file := range attached {
		nested["site/"+name] = file
	}
	for _, name := range []string{filepath.Join(writeFolder(t, attached), "har.har"), writeZip(t, attached), writeZip(t, nested)} {
		a, err := Open(name)
		if err != nil {
			t.Fatal(err)
		}
		if page, image := answerOf(a.Log.Entries[0], 0).plain, answerOf(a.Log.Entries[1], 0).plain; string(page) != "<p>é" || string(image) != "\x89PNG" {
			t.Errorf("%s has the bodies %q and %q", name, page, image)
		}
	}
}

func TestAttachmentMustLieInTheFolder(t *testing.T) {
	for _, file := range []string{"missing.html", "../1f.html", "link.html"} {
		dir := writeFolder(t, fstest.MapFS{
			"1f.html":     attached["1f.html"],
			"sub/2e.png":  attached["2e.png"],
			"sub/har.har": {Data: []byte(strings.Replace(string(attached["har.har"].Data), "1f.html", file, 1))},
		})
		_ = os.Symlink("../1f.html", filepath.Join(dir, "sub", "link.html")) // where there are no links it is missing
		if _, err := Open(filepath.Join(dir, "sub", "har.har")); err == nil || !strings.Contains(err.Error(), "the body of https://a.test/ is attached") {
			t.Errorf("%s gives %v", file, err)
		}
	}
	if _, err := Open(writeZip(t, fstest.MapFS{"trace.network": {}})); err == nil || !strings.Contains(err.Error(), "no .har file") {
		t.Errorf("a ZIP file of something else gives %v", err)
	}
}

func TestTwoRecordingsShareTheWaitsThatMayDifferByChance(t *testing.T) {
	recording := func(host, hash string, waits ...float64) (*Archive, *weburl.URL) {
		a := new(Archive)
		for i, url := range []string{host + "/", host + "/app-" + hash + ".js", "https://cdn.test/lib.js", host + "/only-" + host[8:9]} {
			a.Log.Entries = append(a.Log.Entries, entry{Request: request{URL: url}, Response: response{Status: 200}, Timings: timings{Wait: waits[i]}})
		}
		page, _ := weburl.Parse(host)
		return a, page
	}
	before, beforePage := recording("https://a.test", "BxKq1mNo", 100, 20, 30, 1)
	after, afterPage := recording("https://b.test", "D_9z1aPq", 900, 140, 700, 2)
	waits := func(a *Archive) (all []float64) {
		for _, e := range a.Log.Entries {
			all = append(all, e.Timings.Wait)
		}
		return all
	}
	if got := fmt.Sprint(waits(after.WithWaitsOf(before, afterPage, beforePage)), waits(after)); got != "[900 20 30 2] [900 140 700 2]" {
		t.Errorf("the copy and the original wait %s", got)
	}
}
