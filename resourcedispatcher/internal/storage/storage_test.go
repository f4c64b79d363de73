package storage

import (
	"slices"
	"testing"

	"github.com/forerun-project/forerun/ipc"
)

func TestKeysKeepTheirOrder(t *testing.T) {
	var s Store
	for _, key := range []string{"c", "a", "b", "c"} {
		s.Set(Key{}, key, []byte(key))
	}
	s.Delete(Key{}, "a")
	if keys, _ := s.List(Key{}); !slices.Equal(keys, []string{"c", "b"}) {
		t.Errorf("got %q", keys)
	}
}

func TestQuotaOfAnArea(t *testing.T) {
	var s Store
	local := Key{Area: ipc.Storage_AREA_LOCAL}
	most := make([]byte, local.Area.Quota()-100)
	for _, step := range []string{"set", "replaced"} {
		if !s.Set(local, "a", most) {
			t.Errorf("a value within the quota could not be %s", step)
		}
	}
	if s.Set(local, "b", most) || s.Get(local, "b") != nil {
		t.Error("a second was taken")
	}
	s.Delete(local, "a")
	if !s.Set(local, "b", most) {
		t.Error("a deleted value still counts")
	}
}

func TestLimitOfTheWholeStore(t *testing.T) {
	var s Store
	value := make([]byte, 4<<20)
	held := 0
	for site := 'a'; held <= MaxBytes && s.Set(Key{TopSite: string(site)}, "k", value); site++ {
		held += len(value)
	}
	if held > MaxBytes || held < MaxBytes-len(value) {
		t.Errorf("it holds %d bytes, and its limit is %d", held, MaxBytes)
	}
}
