// Package netlog is the one event log that every layer writes to.
//
// An event is a typed value that belongs to a source: a request, a socket, a lookup.
// The log keeps nothing. Observers see each entry as it happens and keep what they need.
package netlog

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A Source identifies what a series of events is about. Sources count up from 1.
type Source uint64

// An Event is one of this package's event types, or one that a higher layer defines.
type Event interface{ event() }

// Custom makes a type of another package an [Event] when embedded in it.
type Custom struct{}

func (Custom) event() {}

// An Entry is an event with its time and source.
type Entry struct {
	Time   time.Time
	Source Source
	Event  Event
}

// A Log passes entries to its observers. It is safe for concurrent use.
// The zero value is ready, and a nil *Log discards everything.
type Log struct {
	lastSource atomic.Uint64

	mu        sync.Mutex
	observers []*func(Entry)
}

// NewSource returns a source that the log has not handed out before.
func (l *Log) NewSource() Source {
	if l == nil {
		return 0
	}
	return Source(l.lastSource.Add(1))
}

// Add records that event happened to source just now.
func (l *Log) Add(source Source, event Event) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	entry := Entry{time.Now(), source, event}
	for _, observe := range l.observers {
		(*observe)(entry)
	}
}

// Observe calls f with every entry until stop is called, one at a time and in order of time.
// Writers may hold locks while it runs, so f must be quick and must not call into the log or the stack.
func (l *Log) Observe(f func(Entry)) (stop func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.observers = append(l.observers, &f)
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.observers = slices.DeleteFunc(l.observers, func(o *func(Entry)) bool { return o == &f })
	}
}

type sourceKey struct{}

// WithSource returns a context whose work is logged under source.
func WithSource(ctx context.Context, source Source) context.Context {
	return context.WithValue(ctx, sourceKey{}, source)
}

// SourceOf returns the source that ctx carries, or else a new one.
func (l *Log) SourceOf(ctx context.Context) Source {
	if l == nil {
		return 0
	}
	if source, ok := ctx.Value(sourceKey{}).(Source); ok {
		return source
	}
	return l.NewSource()
}
