// Package storage keeps what origins store: keys and values, whose meaning only renderers know.
package storage

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/ipc"
)

// MaxBytes bounds all that a store holds.
const MaxBytes = 512 << 20

// A Key names one area of one origin. As in Chromium, a frame has other storage under each top-level site.
type Key struct {
	TopSite string
	Origin  origin.Origin
	Area    ipc.Storage_Area
}

// A Store holds areas in memory. The zero value is empty. It is safe for concurrent use.
type Store struct {
	mu     sync.Mutex
	areas  map[Key]*area
	bytes  int
	serial uint64
}

type area struct {
	entries map[string]entry
	usage   ipc.Usage
}

type entry struct {
	value  []byte
	serial uint64 // of its first setting
}

// List returns the keys of an area in the order in which they were added, and the sizes of their values.
func (s *Store) List(of Key) (keys []string, sizes []uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := s.areas[of]
	if a == nil {
		return nil, nil
	}
	keys = slices.SortedFunc(maps.Keys(a.entries), func(x, y string) int {
		return cmp.Compare(a.entries[x].serial, a.entries[y].serial)
	})
	for _, key := range keys {
		sizes = append(sizes, uint32(len(a.entries[key].value)))
	}
	return keys, sizes
}

// An Item is one key of one area, with its value.
type Item struct {
	In    Key
	Key   string
	Value []byte // must not be changed
}

// Items returns all that some kinds of area hold, in the order in which it was added.
func (s *Store) Items(kinds ...ipc.Storage_Area) (items []Item) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for in, a := range s.areas {
		if !slices.Contains(kinds, in.Area) {
			continue
		}
		for key, e := range a.entries {
			items = append(items, Item{in, key, e.value})
		}
	}
	serial := func(item Item) uint64 { return s.areas[item.In].entries[item.Key].serial }
	slices.SortFunc(items, func(a, b Item) int { return cmp.Compare(serial(a), serial(b)) })
	return items
}

// Get returns a value, which the caller must not change, or nil.
func (s *Store) Get(of Key, key string) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a := s.areas[of]; a != nil {
		return a.entries[key].value
	}
	return nil
}

// LongestPrefix returns the value of the longest key that text begins with.
func (s *Store) LongestPrefix(of Key, text string) (value []byte, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := s.areas[of]
	if a == nil {
		return nil, false
	}
	longest := -1
	for key, e := range a.entries {
		if len(key) > longest && strings.HasPrefix(text, key) {
			longest, value = len(key), e.value
		}
	}
	return value, longest >= 0
}

// Set keeps value, and reports false if the area or the store has no room for it.
func (s *Store) Set(in Key, key string, value []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := cmp.Or(s.areas[in], &area{entries: map[string]entry{}})
	others := a.usage
	old, replaces := a.entries[key]
	if replaces {
		others = others.Without(key, len(old.value))
	}
	usage := others.With(key, len(value))
	growth := usage.Total() - a.usage.Total()
	if !in.Area.Admits(others, key, len(value)) || s.bytes+growth > MaxBytes {
		return false
	}
	if s.areas == nil {
		s.areas = map[Key]*area{}
	}
	s.serial++
	s.bytes += growth
	s.areas[in] = a
	a.usage = usage
	a.entries[key] = entry{value, cmp.Or(old.serial, s.serial)}
	return true
}

// Delete removes an entry, if there is one.
func (s *Store) Delete(from Key, key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := s.areas[from]
	if a == nil {
		return
	}
	if old, ok := a.entries[key]; ok {
		usage := a.usage.Without(key, len(old.value))
		s.bytes -= a.usage.Total() - usage.Total()
		a.usage = usage
		delete(a.entries, key)
	}
	if len(a.entries) == 0 {
		delete(s.areas, from)
	}
}

// Clear removes everything.
func (s *Store) Clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.areas, s.bytes = nil, 0
}
