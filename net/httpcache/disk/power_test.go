package disk

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/forerun-project/forerun/internal/kv/kvtest"
	"github.com/forerun-project/forerun/net/httpcache"
)

const keys = 80

func keyOf(n int) string { return fmt.Sprint("https://a.test/", n) }

// bodyOf returns the body of one version of an entry.
func bodyOf(key string, version int) []byte {
	return bytes.Repeat(fmt.Appendf(nil, "%s %d;", key, version), 1+version*37%300)
}

func putVersion(t *testing.T, b httpcache.Backend, key string, version int) {
	t.Helper()
	if err := b.Put(key, &httpcache.Entry{Status: 200, Header: http.Header{"Etag": {strconv.Itoa(version)}}}, bodyOf(key, version)); err != nil {
		t.Fatal(err)
	}
}

// indexHistory stores and deletes at random, and returns the states of the index on the way.
func indexHistory(t *testing.T, random *rand.Rand) (history kvtest.History) {
	dir := t.TempDir()
	b := mustOpen(t, dir)
	defer b.Close(nil)
	for version := range 400 {
		key := keyOf(random.IntN(keys))
		if random.IntN(5) == 0 {
			b.Delete(key)
		} else {
			putVersion(t, b, key, version)
		}
		if version >= 370 {
			history.Record(t, filepath.Join(dir, indexName))
		}
	}
	return history
}

// These images have no marker of a loss of power, as those of the first release have none.
func TestIndexOfPagesOfDifferentAgesCostsAtWorstAMiss(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	history, dir := indexHistory(t, random), t.TempDir()
	emptied, kept := 0, 0
	for round := range 150 {
		kvtest.Write(t, filepath.Join(dir, indexName), history.Image(random))
		b := mustOpen(t, dir)
		listed := map[string]bool{}
		for _, u := range b.Usage() {
			if listed[u.Key] {
				t.Errorf("round %d: %s is listed twice", round, u.Key)
			}
			listed[u.Key] = true
		}
		if len(listed) == 0 {
			emptied++
		} else {
			kept++
		}
		for n := range keys {
			key := keyOf(n)
			if e, body := b.Get(key); e != nil {
				version, _ := strconv.Atoi(e.Header.Get("Etag"))
				if !bytes.Equal(body, bodyOf(key, version)) {
					t.Errorf("round %d: %s has a body that was never its own", round, key)
				}
			}
		}

		// It still works.
		putVersion(t, b, keyOf(0), 1000)
		b.Delete(keyOf(1))
		_, stored := b.Get(keyOf(0))
		deleted, _ := b.Get(keyOf(1))
		if !bytes.Equal(stored, bodyOf(keyOf(0), 1000)) || deleted != nil {
			t.Errorf("round %d: a change did not hold", round)
		}
		if err := b.Close(nil); err != nil {
			t.Errorf("round %d: %v", round, err)
		}
	}
	if emptied < 20 || kept < 20 {
		t.Errorf("%d images were emptied and %d kept, which leaves one case nearly untried", emptied, kept)
	}
}

func TestDeletedEntryDoesNotComeBackAfterALossOfPower(t *testing.T) {
	dir, left := filled(t), t.TempDir()
	var index kvtest.History
	index.Record(t, filepath.Join(dir, indexName))
	b := mustOpen(t, dir)
	defer b.Close(nil)
	b.Delete("small")

	// None of the change has reached the disk, but the marker that went before it has.
	markers, _ := filepath.Glob(filepath.Join(dir, indexName+".*"))
	if len(markers) != 1 {
		t.Fatalf("the markers are %v", markers)
	}
	kvtest.Write(t, filepath.Join(left, indexName), index[0])
	kvtest.Write(t, filepath.Join(left, filepath.Base(markers[0])), []byte("an earlier run of the system"))
	after := mustOpen(t, left)
	defer after.Close(nil)
	if e, _ := after.Get("small"); e != nil {
		t.Error("it has come back")
	}
}
