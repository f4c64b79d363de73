package httpcache

import (
	"fmt"
	"testing"
)

func TestEntryThatIsUsedOutlivesAFloodOfNewerOnes(t *testing.T) {
	s := newStore(new(memory), 100_000)
	put := func(key string) { s.put(key, new(Entry), make([]byte, 9000)) }
	put("used")
	put("unused")
	s.get("used")
	for i := range 50 {
		put(fmt.Sprint(i))
	}
	for key, want := range map[string]bool{"used": true, "unused": false, "0": false, "49": true} {
		if e, _ := s.backend.Get(key); (e != nil) != want {
			t.Errorf("%s: kept is %v", key, !want)
		}
	}
	if size := s.trial.size + s.proven.size; size > s.limit || size < s.limit-10_000 {
		t.Errorf("it holds %d bytes", size)
	}
}
