package httpcache

import (
	"math"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
)

// A Backend keeps entries, and knows nothing of their rules or of limits. It must be safe for concurrent use.
// Bodies that pass either way are never changed.
type Backend interface {
	// Get returns a nil entry for one that is missing, or not exactly what was put.
	Get(key string) (*Entry, []byte)

	// Put replaces an entry. If it fails, the cache deletes the key.
	Put(key string, e *Entry, body []byte) error

	Delete(key string)

	// Usage lists what it holds from earlier runs, and Close gives it the same for the next.
	Usage() []Usage
	Close([]Usage) error
}

// Usage is what eviction needs to know of an entry.
type Usage struct {
	Key  string
	Size int64
	Hits int
	Last time.Time
}

// memory is the backend that forgets all when the program ends.
type memory struct{ entries sync.Map }

type stored struct {
	entry *Entry
	body  []byte
}

func (m *memory) Get(key string) (*Entry, []byte) {
	value, _ := m.entries.Load(key)
	s, _ := value.(stored)
	return s.entry, s.body
}

func (m *memory) Put(key string, e *Entry, body []byte) error {
	m.entries.Store(key, stored{e, body})
	return nil
}

func (m *memory) Delete(key string) { m.entries.Delete(key) }
func (*memory) Usage() []Usage      { return nil }
func (*memory) Close([]Usage) error { return nil }

// A store keeps a backend within a size. Entries that have been used again are proven, and outlive
// those that have not, so one large download cannot wash out a site's stylesheets. It is a segmented LRU.
type store struct {
	backend Backend
	limit   int64

	mu            sync.Mutex
	trial, proven segment
	closed        bool
}

type segment struct {
	*lru.Map[string, Usage]
	size int64
}

func (s *segment) add(u Usage) {
	s.Put(u.Key, u)
	s.size += u.Size
}

func (s *segment) take(key string) (Usage, bool) {
	u, ok := s.Get(key)
	s.Delete(key)
	s.size -= u.Size
	return u, ok
}

func newStore(backend Backend, limit int64) *store {
	s := &store{backend: backend, limit: limit}
	s.trial.Map, s.proven.Map = lru.New[string, Usage](math.MaxInt), lru.New[string, Usage](math.MaxInt)
	usage := backend.Usage()
	slices.SortFunc(usage, func(a, b Usage) int { return a.Last.Compare(b.Last) })
	for _, u := range usage {
		s.file(u)
	}
	return s
}

func (s *store) take(key string) (Usage, bool) {
	if u, ok := s.trial.take(key); ok {
		return u, true
	}
	return s.proven.take(key)
}

// file counts u as the latest to be used, and makes room for it.
func (s *store) file(u Usage) {
	if u.Hits == 0 {
		s.trial.add(u)
	} else {
		s.proven.add(u)
	}
	for s.proven.size > s.limit/4*3 {
		key, _ := s.proven.Oldest()
		demoted, _ := s.proven.take(key)
		s.trial.add(demoted)
	}
	for s.trial.size+s.proven.size > s.limit {
		key, _ := s.trial.Oldest()
		s.trial.take(key)
		s.backend.Delete(key)
	}
}

func (s *store) get(key string) (*Entry, []byte) {
	s.mu.Lock()
	u, ok := s.take(key)
	if ok {
		u.Hits, u.Last = u.Hits+1, time.Now()
		s.file(u)
	}
	s.mu.Unlock()
	if !ok {
		return nil, nil
	}
	e, body := s.backend.Get(key)
	if e == nil {
		s.delete(key)
	}
	return e, body
}

func (s *store) put(key string, e *Entry, body []byte) {
	const overhead = 300
	size := overhead + len(key) + len(body) + sizeOf(e.Header) + sizeOf(e.Trailer)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return
	}
	before, _ := s.take(key)
	if s.backend.Put(key, e, body) != nil {
		s.backend.Delete(key)
		return
	}
	s.file(Usage{Key: key, Size: int64(size), Hits: before.Hits, Last: time.Now()})
}

func sizeOf(fields http.Header) (size int) {
	for name, values := range fields {
		for _, value := range values {
			size += len(name) + len(value)
		}
	}
	return size
}

func (s *store) delete(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, ok := s.take(key); ok && !s.closed {
		s.backend.Delete(key)
	}
}

func (s *store) usage() (all []Usage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, part := range []segment{s.proven, s.trial} {
		for _, u := range part.All() {
			all = append(all, u)
		}
	}
	return all
}

func (s *store) close() error {
	s.mu.Lock()
	again := s.closed
	s.closed = true
	s.mu.Unlock()
	if again {
		return nil
	}
	return s.backend.Close(s.usage())
}
