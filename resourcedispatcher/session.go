package resourcedispatcher

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/storage"
)

const (
	// maxHistory is as many entries as Chromium keeps for a tab.
	maxHistory = 50

	// unloadTimeout is how long Chromium lets a page's last listeners take.
	unloadTimeout = 500 * time.Millisecond
)

// A Session is what a tab keeps from page to page: its history, and its sessionStorage. It is safe for concurrent use.
type Session struct {
	storage storage.Store

	mu      sync.Mutex
	entries []historyEntry
	current int
}

type historyEntry struct {
	url   *weburl.URL
	state string
}

// NewSession returns that of a new tab.
func NewSession() *Session { return &Session{current: -1} }

// Join makes the page one of a session's. It must come before Navigate. Without it the page has a session of its own.
func (p *Page) Join(s *Session) { p.session = s }

// enterHistory gives the document that a navigation has brought its entry. A prerender gets that when it is swapped in.
func (p *Page) enterHistory(f *fetch) *ipc.HistoryEntry {
	if p.prerender != nil {
		return &ipc.HistoryEntry{Length: 1}
	}
	return p.session.arrive(historyEntry{url: f.response.url}, f.request)
}

// arrive adds the entry of a new document, or finds the one that its navigation has gone back to.
func (s *Session) arrive(next historyEntry, by *request) *ipc.HistoryEntry {
	s.mu.Lock()
	defer s.mu.Unlock()
	arrival := ipc.HistoryEntry_ARRIVAL_NAVIGATE
	target := s.current + by.delta
	known := target >= 0 && target < len(s.entries)
	returns := known && s.entries[target].url.WithoutFragment() == next.url.WithoutFragment()
	switch {
	case returns && by.delta != 0:
		s.current, arrival = target, ipc.HistoryEntry_ARRIVAL_BACK_FORWARD
	case returns && by.replace:
		arrival = ipc.HistoryEntry_ARRIVAL_RELOAD
	case known && (returns || by.replace || by.delta != 0):
		s.current, s.entries[target] = target, next
	default:
		s.push(next)
	}
	return &ipc.HistoryEntry{Index: uint32(s.current), Length: uint32(len(s.entries)), State: s.entries[s.current].state, Arrival: arrival}
}

// push drops the entries after the current one, and the oldest if there are too many. The session is locked.
func (s *Session) push(e historyEntry) {
	s.entries = append(s.entries[:s.current+1], e)
	s.entries = s.entries[max(len(s.entries)-maxHistory, 0):]
	s.current = len(s.entries) - 1
}

// change applies a message, and returns the URL of the entry that it wants to traverse to, or nil.
func (s *Session) change(m *ipc.History, own historyEntry) *weburl.URL {
	s.mu.Lock()
	defer s.mu.Unlock()
	target := s.current + int(m.GetDelta())
	switch action := m.GetAction(); {
	case target < 0 || target >= len(s.entries):
	case action == ipc.History_ACTION_PUSH:
		s.push(own)
	case action == ipc.History_ACTION_REPLACE:
		s.entries[s.current] = own
	case action == ipc.History_ACTION_MOVE:
		s.current = target
	default:
		return s.entries[target].url
	}
	return nil
}

// changeHistory takes a main document's message. It can add only entries of its own origin, and reads no others.
func (d *Document) changeHistory(m *ipc.History) error {
	u, err := weburl.Parse(m.GetUrl())
	valid := err == nil && known(m.GetAction()) && len(m.GetState()) <= ipc.MaxHistoryState
	if !valid || u.Origin() != d.url.Origin() || d.parent != nil || d.intercepted != nil {
		return ipc.Violationf("a change to the history that is malformed, another origin's or a frame's")
	}
	if d.page.prerender.Hidden() {
		return nil
	}
	if target := d.page.session.change(m, historyEntry{u, m.GetState()}); target != nil {
		r := d.navigation(target, "")
		r.delta, r.cache = int(m.GetDelta()), httpcache.PreferStored
		d.leaveBy(r)
	}
	return nil
}

// noteUnload takes the news that a document listens for its end, or with done that its listeners have run.
func (p *Page) noteUnload(v view, done bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch unloaded := p.unloading[v]; {
	case done && unloaded != nil:
		close(unloaded)
		delete(p.unloading, v)
	case !done && unloaded == nil:
		p.unloading[v] = make(chan struct{})
	}
}

// Unload fires pagehide and its kin, if the page listens for them, and waits a little for the listeners. Close should follow.
func (p *Page) Unload() {
	p.mu.Lock()
	listening := maps.Clone(p.unloading)
	p.mu.Unlock()
	if len(listening) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(p.ctx, unloadTimeout)
	defer cancel()
	for v := range listening {
		_ = v.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Unload{Unload: &ipc.Unload{Document: v.id}}}) // or the time runs out
	}
	for _, unloaded := range listening {
		reached(ctx, unloaded)
	}
}
