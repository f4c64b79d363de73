package kv

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/internal/kv/kvtest"
)

func mustOpen(t *testing.T, path string) *File {
	t.Helper()
	f, err := Open(path, false)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// churn makes random changes, and returns the state after each.
func churn(t *testing.T, random *rand.Rand, changes int) (history kvtest.History) {
	path := filepath.Join(t.TempDir(), "file")
	f := mustOpen(t, path)
	defer f.Close()
	for range changes {
		var batch []Change
		for range 1 + random.IntN(8) {
			change := Change{Table: fmt.Sprint("table", random.IntN(2)), Key: strings.Repeat(fmt.Sprint(random.IntN(60)), 100)}
			if random.IntN(4) > 0 {
				change.Value = make([]byte, 1<<random.IntN(14))
			}
			batch = append(batch, change)
		}
		if err := f.Apply(batch...); err != nil {
			t.Fatal(err)
		}
		history.Record(t, path)
	}
	return history
}

func TestEveryStateOfASoundFileOpens(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for _, state := range churn(t, rand.New(rand.NewPCG(1, 1)), 150) {
		kvtest.Write(t, path, state)
		mustOpen(t, path).Close()
	}
}

func TestBranchThatLeadsToItselfIsDamage(t *testing.T) {
	history := churn(t, rand.New(rand.NewPCG(1, 2)), 40)
	image, pageSize := history[len(history)-1], os.Getpagesize()
	for id := metaPages; id < len(image)/pageSize; id++ {
		if p := (page{start: image[id*pageSize:]}); p.flags() == branchPage {
			order.PutUint64(p.start[pageHeaderSize+8:], uint64(id))
		}
	}
	path := filepath.Join(t.TempDir(), "file")
	kvtest.Write(t, path, image)
	if _, err := Open(path, false); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "used twice") {
		t.Errorf("got %v", err)
	}
}

func TestUnsyncedFileOutlivesItsProcessButNotTheSystem(t *testing.T) {
	path, left := filepath.Join(t.TempDir(), "file"), filepath.Join(t.TempDir(), "file")
	f := mustOpen(t, path)
	if err := f.Apply(Change{"table", "key", []byte("value")}); err != nil {
		t.Fatal(err)
	}
	var files kvtest.History
	files.Record(t, path)
	files.Record(t, markerOf(path))
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(markerOf(path)); err == nil {
		t.Error("the marker outlives Close")
	}

	kvtest.Write(t, left, files[0])
	kvtest.Write(t, markerOf(left), []byte("an earlier run of the system"))
	if _, err := Open(left, false); !errors.Is(err, ErrDamaged) {
		t.Errorf("after a restart: %v", err)
	}

	if bootID() == "" {
		t.Skip("this system does not name its runs")
	}
	kvtest.Write(t, markerOf(left), files[1])
	f = mustOpen(t, left)
	defer f.Close()
	if value, err := f.Get("table", "key"); string(value) != "value" {
		t.Errorf("after a kill: %q, %v", value, err)
	}
}
