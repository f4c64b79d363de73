package prerender

import (
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
)

const (
	memoryCheckInterval = 50 * time.Millisecond
	maxRecords          = 200
)

// A Page is the browser's side of a prerender.
type Page interface {
	// Memory returns how many bytes its renderer has taken.
	Memory() int64

	// PID returns the process of its renderer, or 0 until that is ready.
	PID() int

	// Discard closes it, and does not wait.
	Discard(Reason)
}

// A Record is what became of one request. Reason is empty while it is still hidden.
type Record struct {
	URL     string
	Trigger Trigger
	Reason  Reason
	PID     int // of its renderer, while it is hidden and once it has been swapped in
}

// A Manager holds all of a browser's prerenders. It is safe for concurrent use.
type Manager struct {
	config  Config
	metered bool

	mu      sync.Mutex
	running []*Prerender // the oldest first
	records []*Record
}

// NewManager returns one that admits nothing if the connection is metered.
func NewManager(config Config, metered bool) *Manager {
	return &Manager{config: config.withDefaults(), metered: metered}
}

func (m *Manager) byRules(t Trigger) bool {
	return (t == Rules || t == Pointer) && !m.config.RulesAsLinks
}

// Start admits a prerender, and has open begin its load; that returns nil if there is no process for it.
// It returns the reason for a refusal, or "".
func (m *Manager) Start(r Request, open func(*Prerender) Page) Reason {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := &Prerender{Request: r, manager: m, record: &Record{URL: r.URL, Trigger: r.Trigger}, swapped: make(chan struct{}), ended: make(chan struct{})}
	p.record.Reason = m.admit(r)
	if p.record.Reason == Duplicate {
		return Duplicate
	}
	m.records = append(m.records[max(0, len(m.records)+1-maxRecords):], p.record)
	if p.record.Reason == "" {
		p.page = open(p)
		if p.page == nil {
			p.record.Reason = NoProcess
		} else {
			m.running = append(m.running, p)
			go m.watch(p)
		}
	}
	return p.record.Reason
}

func (m *Manager) admit(r Request) Reason {
	switch reason := m.judgeTarget(r, r.Target); {
	case m.config.Disabled:
		return Disabled
	case m.metered:
		return Metered
	case reason != "":
		return reason
	case m.find(r.Tab, r.URL) != nil:
		return Duplicate
	}
	limit, rivals := m.config.Max, slices.Clone(m.running)
	rivals = slices.DeleteFunc(rivals, func(p *Prerender) bool {
		return p.Trigger != r.Trigger && (m.byRules(p.Trigger) || m.byRules(r.Trigger))
	})
	if m.byRules(r.Trigger) {
		limit = map[Trigger]int{Rules: m.config.MaxByRules, Pointer: m.config.MaxByPointer}[r.Trigger]
	}
	if len(rivals) < limit {
		return ""
	}
	// The user has moved on from what the omnibox or the pointer stood on before.
	if oldest := rivals[0]; oldest.Trigger == r.Trigger && (r.Trigger == Omnibox || r.Trigger == Pointer && m.byRules(Pointer)) {
		m.finish(oldest, Replaced)
		return ""
	}
	return TooMany
}

func (m *Manager) judgeTarget(r Request, at origin.Origin) Reason {
	from := r.From
	if r.Trigger == Omnibox {
		from = r.Target
	}
	switch {
	case m.config.NoRestrictions:
	case at.Encrypted() && m.config.NoHTTPS:
		return HTTPS
	case (at.Encrypted() || m.byRules(r.Trigger)) && !at.SameSite(from):
		return CrossSite
	}
	return ""
}

func (m *Manager) find(tab uint64, url string) *Prerender {
	if i := slices.IndexFunc(m.running, func(p *Prerender) bool { return p.Tab == tab && p.URL == url }); i >= 0 {
		return m.running[i]
	}
	return nil
}

func (m *Manager) watch(p *Prerender) {
	expiry, check := time.After(m.config.Life), time.Tick(memoryCheckInterval)
	for {
		select {
		case <-p.ended:
			return
		case <-expiry:
			m.end(p, Expired)
		case <-check:
			if p.page.Memory() > m.config.MemoryLimit {
				m.end(p, Memory)
			}
		}
	}
}

func (m *Manager) end(p *Prerender, reason Reason) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.finish(p, reason)
}

func (m *Manager) finish(p *Prerender, reason Reason) {
	if p.record.Reason != "" {
		return
	}
	p.record.Reason = reason
	m.running = slices.DeleteFunc(m.running, func(other *Prerender) bool { return other == p })
	close(p.ended)
	if p.Ended != nil {
		p.Ended(reason)
	}
	p.record.PID = 0
	if reason == Used {
		p.record.PID = p.page.PID()
		close(p.swapped)
	} else {
		p.page.Discard(reason)
	}
}

// Leave ends all of a tab's prerenders, as it goes to url or closes. It returns the one for url, swapped in, or nil.
func (m *Manager) Leave(tab uint64, url string) (swapped Page) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range slices.Clone(m.running) {
		switch {
		case p.Tab != tab:
		case p.URL != url:
			m.finish(p, Left)
		case p.page.Memory() > m.config.MemoryLimit:
			m.finish(p, Memory)
		default:
			m.finish(p, Used)
			swapped = p.page
		}
	}
	return swapped
}

// Withdraw ends the tab's prerender of url, if rules have started one.
func (m *Manager) Withdraw(tab uint64, url string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if p := m.find(tab, url); p != nil && (p.Trigger == Rules || p.Trigger == Pointer) {
		m.finish(p, Withdrawn)
	}
}

// Clear ends all prerenders.
func (m *Manager) Clear() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for len(m.running) > 0 {
		m.finish(m.running[0], Cleared)
	}
}

// Records returns the latest requests, the oldest first.
func (m *Manager) Records() (all []Record) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range m.running {
		p.record.PID = p.page.PID()
	}
	for _, r := range m.records {
		all = append(all, *r)
	}
	return all
}
