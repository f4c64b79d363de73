// Package altsvc remembers which servers have offered HTTP/3 in an Alt-Svc header (RFC 7838), and with which of them it has failed.
//
// It follows no offer to another host, nor one of another protocol.
package altsvc

import (
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
)

const (
	maxServers = 1000

	// A server with which HTTP/3 has failed is left alone for firstBackoff, and twice as long after each further failure.
	firstBackoff, longestBackoff = 5 * time.Minute, 48 * time.Hour
)

// A Server is an https origin, as one top-level site sees it. What another has learned of it could tell of a visit there.
type Server struct {
	Host      string
	Port      uint16
	Partition string
}

// An Entry is what is known of one server, and is also how that is kept between runs.
type Entry struct {
	Server

	// UDPPort is where it has offered HTTP/3 until Expires, or 0.
	UDPPort uint16
	Expires time.Time

	// Failures counts those since the last success. It is not tried again before BrokenUntil.
	Failures    int
	BrokenUntil time.Time
}

// A Store is safe for concurrent use. The zero value is empty.
type Store struct {
	mu      sync.Mutex
	servers *lru.Map[Server, Entry]
}

func (s *Store) get(server Server) Entry {
	if s.servers != nil {
		if e, ok := s.servers.Get(server); ok {
			return e
		}
	}
	return Entry{Server: server}
}

// update keeps an entry only while it says something.
func (s *Store) update(server Server, change func(*Entry)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.servers == nil {
		s.servers = lru.New[Server, Entry](maxServers)
	}
	e := s.get(server)
	change(&e)
	if e.UDPPort == 0 && e.Failures == 0 {
		s.servers.Delete(server)
	} else {
		s.servers.Put(server, e)
	}
}

// Observe takes the Alt-Svc header of a response that has come from the server over TLS. It replaces all that the server has offered before.
func (s *Store) Observe(server Server, header string) {
	if port, maxAge, ok := parse(header, server); ok {
		s.update(server, func(e *Entry) { e.UDPPort, e.Expires = port, time.Now().Add(maxAge) })
	}
}

// Lookup returns the port on which a server offers HTTP/3, or 0. broken says that it is not to be tried now, whoever has offered it.
func (s *Store) Lookup(server Server) (port uint16, broken bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e, now := s.get(server), time.Now()
	if now.Before(e.Expires) {
		port = e.UDPPort
	}
	return port, now.Before(e.BrokenUntil)
}

// Fail notes that HTTP/3 has not worked, and returns when it may be tried again. Connections that fail together count once.
func (s *Store) Fail(server Server) (until time.Time) {
	s.update(server, func(e *Entry) {
		if now := time.Now(); !now.Before(e.BrokenUntil) {
			const mostDoublings = 10 // which is past the longest
			e.BrokenUntil = now.Add(min(firstBackoff<<min(e.Failures, mostDoublings), longestBackoff))
			e.Failures++
		}
		until = e.BrokenUntil
	})
	return until
}

// Succeed notes that it has worked.
func (s *Store) Succeed(server Server) { s.update(server, (*Entry).forgetFailures) }

func (e *Entry) forgetFailures() { e.Failures, e.BrokenUntil = 0, time.Time{} }

// ForgetFailures is for a change of network, since they are mostly the network's.
func (s *Store) ForgetFailures() {
	for _, e := range s.Save() {
		s.Succeed(e.Server)
	}
}

// Save returns all entries, the most recent last.
func (s *Store) Save() (entries []Entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.servers == nil {
		return nil
	}
	for _, e := range s.servers.OldestFirst() {
		entries = append(entries, e)
	}
	return entries
}

// Restore takes such a list back.
func (s *Store) Restore(entries []Entry) {
	for _, saved := range entries {
		s.update(saved.Server, func(e *Entry) { *e = saved })
	}
}
