package profile

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/httpcache/disk"
)

// The folder testdata/format1 is a profile that the binary of commit 5b8c7c4 made, and format1.json is what that commit
// reads from it. Neither may be changed. cmd/forerun/testdata/released has the site and the journey that filled it.

// contents are all that a profile holds.
type contents struct {
	State   State
	Cookies []cookies.Saved
	Cache   []cached
}

type cached struct {
	Usage httpcache.Usage
	Entry *httpcache.Entry
	Body  string // its length and its checksum
}

// readAll returns the contents of a profile as JSON.
func readAll(t *testing.T, dir string) []byte {
	t.Helper()
	p, state, jar, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	cache, err := disk.Open(p.CacheDir())
	if err != nil {
		t.Fatal(err)
	}
	defer cache.Close(nil)
	all := contents{State: state, Cookies: jar}
	for _, usage := range cache.Usage() {
		entry, body := cache.Get(usage.Key)
		usage.Last = usage.Last.UTC()
		all.Cache = append(all.Cache, cached{usage, entry, fmt.Sprintf("%d bytes, %08x", len(body), crc32.ChecksumIEEE(body))})
	}
	slices.SortFunc(all.Cache, func(a, b cached) int { return strings.Compare(a.Usage.Key, b.Usage.Key) })
	text, err := json.MarshalIndent(all, "", "\t")
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// wantReleased holds a profile against format1.json. A field that has been added since must be empty, and none may have gone.
func wantReleased(t *testing.T, dir string) {
	t.Helper()
	file, err := os.Open("testdata/format1.json")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	released := json.NewDecoder(file)
	released.DisallowUnknownFields()
	text := readAll(t, dir)
	var want, got contents
	if err := errors.Join(released.Decode(&want), json.Unmarshal(text, &got)); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("it does not hold what testdata/format1.json does, but:\n%s", text)
	}
}

func copyOfFormat1(t *testing.T) string {
	dir := filepath.Join(t.TempDir(), "profile")
	if err := os.CopyFS(dir, os.DirFS("testdata/format1")); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestFormat1OpensWhole(t *testing.T) { wantReleased(t, copyOfFormat1(t)) }

func TestFormat1StaysWholeWhenItIsSavedAgain(t *testing.T) {
	dir := copyOfFormat1(t)
	p, state, _, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	p.Save(state)
	if err := p.Close(); err != nil {
		t.Fatal(err)
	}
	wantReleased(t, dir)
}
