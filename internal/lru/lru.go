// Package lru is a map of bounded size that forgets its least recently used entry.
package lru

import "iter"

// A Map is not safe for concurrent use.
type Map[K comparable, V any] struct {
	limit   int
	entries map[K]*entry[K, V]
	ring    entry[K, V] // ring.next is the newest entry and ring.prev the oldest
}

type entry[K comparable, V any] struct {
	prev, next *entry[K, V]
	key        K
	value      V
}

// New returns a map that holds at most limit entries.
func New[K comparable, V any](limit int) *Map[K, V] {
	m := &Map[K, V]{limit: limit}
	m.Clear()
	return m
}

// Get returns the value of key and counts that as a use.
func (m *Map[K, V]) Get(key K) (value V, ok bool) {
	e := m.entries[key]
	if e == nil {
		return value, false
	}
	e.unlink()
	m.link(e)
	return e.value, true
}

// Put sets the value of key. If that pushes out the oldest entry, Put returns its value.
func (m *Map[K, V]) Put(key K, value V) (evicted V, ok bool) {
	m.Delete(key)
	e := &entry[K, V]{key: key, value: value}
	m.entries[key] = e
	m.link(e)
	if len(m.entries) <= m.limit {
		return evicted, false
	}
	oldest := m.ring.prev
	m.Delete(oldest.key)
	return oldest.value, true
}

// Delete removes key, if present.
func (m *Map[K, V]) Delete(key K) {
	if e := m.entries[key]; e != nil {
		e.unlink()
		delete(m.entries, key)
	}
}

// Clear removes all entries.
func (m *Map[K, V]) Clear() {
	m.entries = map[K]*entry[K, V]{}
	m.ring.prev, m.ring.next = &m.ring, &m.ring
}

// All yields the entries, newest first, without counting that as a use.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for e := m.ring.next; e != &m.ring && yield(e.key, e.value); {
			e = e.next
		}
	}
}

// OldestFirst is All in the order in which Put would rebuild the map.
func (m *Map[K, V]) OldestFirst() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for e := m.ring.prev; e != &m.ring && yield(e.key, e.value); {
			e = e.prev
		}
	}
}

func (m *Map[K, V]) link(e *entry[K, V]) {
	e.prev, e.next = &m.ring, m.ring.next
	e.prev.next, e.next.prev = e, e
}

func (e *entry[K, V]) unlink() { e.prev.next, e.next.prev = e.next, e.prev }

// Len returns the number of entries.
func (m *Map[K, V]) Len() int { return len(m.entries) }

// Oldest returns the entry that has gone unused for longest. The map must not be empty.
func (m *Map[K, V]) Oldest() (K, V) { return m.ring.prev.key, m.ring.prev.value }
