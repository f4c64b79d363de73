package disk

import (
	"bytes"
	"encoding/gob"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/forerun-project/forerun/internal/kv"
	"github.com/forerun-project/forerun/net/httpcache"
)

var bodies = map[string][]byte{"empty": nil, "small": bytes.Repeat([]byte("s"), maxShared), "large": bytes.Repeat([]byte("l"), maxShared+1)}

func mustOpen(t *testing.T, dir string) httpcache.Backend {
	t.Helper()
	b, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func filled(t *testing.T) (dir string) {
	dir = t.TempDir()
	b := mustOpen(t, dir)
	defer b.Close(nil)
	for _, key := range slices.Sorted(maps.Keys(bodies)) {
		if err := b.Put(key, &httpcache.Entry{Status: 200, Header: http.Header{"Etag": {"\xff" + key}}}, bodies[key]); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestEntriesOutliveTheProgramAndOnlyLargeOnesHaveFiles(t *testing.T) {
	dir := filled(t)
	if err := os.WriteFile(filepath.Join(dir, bodiesName, "orphan"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	b := mustOpen(t, dir)
	defer b.Close(nil)
	for key, want := range bodies {
		if e, body := b.Get(key); e == nil || e.Header.Get("Etag") != "\xff"+key || !bytes.Equal(body, want) {
			t.Errorf("%s came back as %v with %d bytes", key, e, len(body))
		}
	}
	if files, _ := os.ReadDir(filepath.Join(dir, bodiesName)); len(files) != 1 || len(b.Usage()) != 3 {
		t.Errorf("the files are %v", files)
	}
}

func TestIndexThatIsCutShortIsMadeAnew(t *testing.T) {
	for _, size := range []int64{0, 10, 6465, 9000, 20_000} {
		dir := filled(t)
		if err := os.Truncate(filepath.Join(dir, indexName), size); err != nil {
			t.Fatal(err)
		}
		b := mustOpen(t, dir)
		if _, body := b.Get("small"); body != nil && !bytes.Equal(body, bodies["small"]) {
			t.Errorf("cut to %d bytes, it gives a wrong body", size)
		}
		b.Close(nil)
	}
}

func TestDamageNeverYieldsAWrongBody(t *testing.T) {
	random, misses := rand.New(rand.NewPCG(1, 2)), 0
	for round := range 60 {
		dir := filled(t)
		path := []string{filepath.Join(dir, indexName), filepath.Join(dir, bodiesName, nameOf("large"))}[round%2]
		data, _ := os.ReadFile(path)
		if round%3 == 0 {
			data = data[:random.IntN(len(data))]
		}
		for range min(len(data), 20) {
			data[random.IntN(len(data))] ^= 0x55
		}
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		b := mustOpen(t, dir)
		for key, want := range bodies {
			if e, body := b.Get(key); e == nil {
				misses++
			} else if !bytes.Equal(body, want) || e.Header.Get("Etag") != "\xff"+key {
				t.Errorf("round %d: %s came back changed", round, key)
			}
		}
		b.Close(nil)
	}
	if misses < 30 {
		t.Errorf("only %d entries were hit by the damage", misses)
	}
}

// FuzzEntry gives the checksum that would hide any damage, and has the cache answer from what is decoded.
func FuzzEntry(f *testing.F) {
	for status, header := range map[int]http.Header{
		200: {"Cache-Control": {"max-age=9999, stale-while-revalidate=1"}, "Vary": {"Accept"}},
		206: {"Content-Range": {"bytes 0-3/9"}, "Etag": {`"1"`}, "Expires": {"Fri, 01 Jan 2100 00:00:00 GMT"}},
	} {
		var data bytes.Buffer
		if err := gob.NewEncoder(&data).Encode(record{Entry: &httpcache.Entry{Status: status, Header: header, Received: time.Now()}, Body: []byte("body")}); err != nil {
			f.Fatal(err)
		}
		f.Add(data.Bytes(), "bytes=1-2")
	}
	f.Fuzz(func(t *testing.T, data []byte, part string) {
		decodeUsage(kv.Seal(bytes.Clone(data)))
		r, ok := decodeRecord(kv.Seal(bytes.Clone(data)))
		if !ok {
			return
		}
		req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "https://a.test/", nil)
		if part != "" {
			req.Header.Set("Range", part)
		}
		resp, err := httpcache.New(oneRecord{r, httpcache.Key("", req.URL)}, 1<<20).Do(httpcache.Request{
			Request: req, Send: func(*http.Request) (*http.Response, httpcache.Server, error) { return nil, httpcache.Server{}, io.EOF },
		})
		if err != nil {
			return
		}
		defer resp.Body.Close()
		if body, _ := io.ReadAll(resp.Body); !bytes.Contains(r.Body, body) {
			t.Errorf("made up the body %q", body)
		}
	})
}

type oneRecord struct {
	record
	key string
}

func (o oneRecord) Get(string) (*httpcache.Entry, []byte)    { return o.Entry, o.Body }
func (o oneRecord) Usage() []httpcache.Usage                 { return []httpcache.Usage{{Key: o.key, Size: 1}} }
func (oneRecord) Put(string, *httpcache.Entry, []byte) error { return nil }
func (oneRecord) Delete(string)                              {}
func (oneRecord) Close([]httpcache.Usage) error              { return nil }
