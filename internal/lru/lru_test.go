package lru

import (
	"maps"
	"testing"
)

func TestLeastRecentlyUsedGoesFirst(t *testing.T) {
	m := New[string, int](2)
	m.Put("a", 1)
	m.Put("b", 2)
	m.Get("a")
	if evicted, ok := m.Put("c", 3); !ok || evicted != 2 {
		t.Errorf("evicted %d, %v; want b's value", evicted, ok)
	}
	if _, ok := m.Put("c", 4); ok {
		t.Error("replacing a value evicted another")
	}
	if got, want := maps.Collect(m.All()), map[string]int{"a": 1, "c": 4}; !maps.Equal(got, want) {
		t.Errorf("holds %v, want %v", got, want)
	}
}
