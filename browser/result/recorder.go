package result

import (
	"cmp"
	"net/http"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
)

const maxNotes, maxPredictions, maxPrefetches = 200, 500, 200

// A Recorder sorts a log's events by page. It keeps those of open sockets and of recordings
// that have not been released, and no others. It is safe for concurrent use.
type Recorder struct {
	mu      sync.Mutex
	pages   map[netlog.Source]*Recording
	fetches map[netlog.Source]*fetch
	hints   map[netlog.Source]*hint
	sockets map[netlog.Source]*socket

	// Prefetches outlive their pages. They are found by their keys in the cache, and by their sources.
	prefetches *lru.Map[string, *hint]
	lingering  *lru.Map[netlog.Source, *hint]
}

// A Recording is the events of one page.
type Recording struct {
	recorder *Recorder
	source   netlog.Source
	url      string
	started  time.Time

	renderer    Renderer
	milestones  map[pagelog.Milestone]time.Time
	err         error
	document    *fetch
	fetches     []*fetch
	hints       []*hint
	notes       []Note
	linked      map[origin.Origin]bool
	activated   time.Time
	predictions []Prediction
	doubts      doubts
	paints      paints
}

type fetch struct {
	pagelog.FetchStarted
	page           *Recording
	source         netlog.Source
	started, ended time.Time
	hops           []*hop
	result         pagelog.FetchEnded
}

// A hop is the request for one URL of a fetch.
type hop struct {
	pagelog.FetchHop
	started, sent, firstByte, headed, ended time.Time

	socket    *socket // that it was sent on
	reused    bool
	job       *socket // that was started for it
	status    int
	header    http.Header
	bodyBytes int64
	cache     string // the outcome there
}

type socket struct {
	requested, resolved, connected, secured, ready, closed time.Time

	source   netlog.Source
	protocol string
	lookup   netlog.Source // that gave its addresses
	used     bool
	quic     *socket // that raced it
}

// anyOfRace reports whether something holds for s or for its QUIC rival. Whoever has asked for one has brought both about.
func (s *socket) anyOfRace(holds func(*socket) bool) bool {
	return holds(s) || s.quic != nil && holds(s.quic)
}

func (s *socket) isUsed() bool  { return s.used }
func (s *socket) isReady() bool { return !s.ready.IsZero() }

type hint struct {
	pagelog.HintSeen
	source netlog.Source

	// What has been logged of it. All may be missing.
	ignored    *pagelog.HintIgnored
	redundant  *pagelog.HintRedundant
	mismatched *pagelog.HintMismatched
	near       []pagelog.HintNearlyMatched
	waiting    *pagelog.HintWaiting
	wasted     *pagelog.HintWasted
	done       *pagelog.HintDone
	name       *netlog.NameRequested
	fetch      *fetch
	socket     *socket
	used       bool
}

// NewRecorder returns a recorder that observes log until stop is called.
func NewRecorder(log *netlog.Log) (r *Recorder, stop func()) {
	r = &Recorder{
		pages: map[netlog.Source]*Recording{}, fetches: map[netlog.Source]*fetch{},
		hints: map[netlog.Source]*hint{}, sockets: map[netlog.Source]*socket{},
		prefetches: lru.New[string, *hint](maxPrefetches), lingering: lru.New[netlog.Source, *hint](maxPrefetches),
	}
	return r, log.Observe(r.observe)
}

// Record begins the recording of a navigation to url that starts now, and whose events have the given source.
func (r *Recorder) Record(page netlog.Source, url string) *Recording {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := &Recording{
		recorder: r, source: page, url: url, started: time.Now(),
		milestones: map[pagelog.Milestone]time.Time{}, linked: map[origin.Origin]bool{},
	}
	r.pages[page] = p
	return p
}

// Release ends the recording. What it holds can still be read.
func (p *Recording) Release() {
	r := p.recorder
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.pages, p.source)
	if p.document != nil {
		delete(r.fetches, p.document.source)
	}
	for _, f := range p.fetches {
		delete(r.fetches, f.source)
	}
	for _, h := range p.hints {
		delete(r.hints, h.source)
		if h.Rel == "prefetch" {
			r.lingering.Put(h.source, h)
		}
	}
}

func (r *Recorder) observe(e netlog.Entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if f := r.fetches[e.Source]; f != nil {
		r.observeFetch(f, e)
	} else if s := r.sockets[e.Source]; s != nil {
		r.observeSocket(s, e)
	} else if h := r.hints[e.Source]; h != nil {
		h.observe(e)
	} else if p := r.pages[e.Source]; p != nil {
		p.observe(e)
	} else if h, ok := r.lingering.Get(e.Source); ok {
		h.observe(e)
	} else {
		r.observeNew(e)
	}
}

// observeNew takes the first event of a source.
func (r *Recorder) observeNew(e netlog.Entry) {
	switch event := e.Event.(type) {
	case netlog.SocketRequested:
		s := &socket{source: e.Source, requested: e.Time}
		r.sockets[e.Source] = s
		r.attribute(s, event)
	case pagelog.FetchStarted:
		p := r.pages[event.Page]
		if p == nil {
			return
		}
		f := &fetch{FetchStarted: event, page: p, source: e.Source, started: e.Time}
		r.fetches[e.Source] = f
		if event.Navigation {
			p.document = f
		} else {
			p.fetches = append(p.fetches, f)
		}
		if h := r.hints[event.Hint]; h != nil {
			h.fetch = f
		}
	case pagelog.HintSeen:
		if p := r.pages[event.Page]; p != nil {
			h := &hint{HintSeen: event, source: e.Source}
			r.hints[e.Source], p.hints = h, append(p.hints, h)
		}
	}
}

// attribute notes for whom a socket is made. One of QUIC begins when its rival has the addresses, and so shares that lookup.
func (r *Recorder) attribute(s *socket, event netlog.SocketRequested) {
	rival, h, f := r.sockets[event.Rival], r.hints[event.Cause], r.fetches[event.Cause]
	switch {
	case rival != nil:
		rival.quic = s
		s.requested, s.lookup = rival.requested, rival.lookup
	case event.QUIC:
	case h != nil:
		h.socket = s
	case f != nil && f.last().job == nil:
		f.last().job = s
	}
}

func (p *Recording) observe(e netlog.Entry) {
	switch event := e.Event.(type) {
	case pagelog.Committed:
		p.renderer = Renderer{PID: event.PID, Sandbox: event.Sandbox}
	case pagelog.Reached:
		p.milestones[event.Milestone] = e.Time
	case pagelog.Painted:
		p.paints.add(event, e.Time)
	case pagelog.Activated:
		p.activated = e.Time
	case pagelog.Predicted:
		if len(p.predictions) < maxPredictions {
			p.predictions = append(p.predictions, Prediction{event.Motivation, event.Action, event.URL})
		}
	case pagelog.LinkSeen:
		p.linked[event.Origin] = true
	case pagelog.PageFailed:
		if p.err == nil {
			p.err = event.Err
		}
	case pagelog.TimerPending:
		p.doubts.setTimer(event)
	case pagelog.FontsNamed:
		p.doubts.nameFonts(event)
	case pagelog.Noted:
		p.doubts.add(event)
		note := Note{Text: event.Text, URL: event.URL, Line: event.Line, ScriptFailed: event.ScriptIncomplete}
		if len(p.notes) < maxNotes && (len(p.notes) == 0 || p.notes[len(p.notes)-1] != note) {
			p.notes = append(p.notes, note)
		}
	}
}

// last returns the current hop.
func (f *fetch) last() *hop {
	if len(f.hops) == 0 {
		return &hop{started: f.started}
	}
	return f.hops[len(f.hops)-1]
}

func (r *Recorder) observeFetch(f *fetch, e netlog.Entry) {
	switch event := e.Event.(type) {
	case pagelog.FetchHop:
		f.hops = append(f.hops, &hop{FetchHop: event, started: e.Time})
	case netlog.RequestBound:
		h := f.last()
		h.socket, h.reused = r.sockets[event.Socket], event.Reused
		if h.socket != nil {
			h.socket.used = true
		}
	case netlog.RequestSent:
		f.last().sent = e.Time
	case netlog.ResponseStarted:
		f.last().firstByte = e.Time
	case netlog.ResponseHeaders:
		h := f.last()
		if event.Status >= http.StatusOK || event.Status == http.StatusSwitchingProtocols {
			h.headed = e.Time
			h.status = event.Status
			h.header = event.Header
		}
	case netlog.CacheWarming:
		if h := r.hints[f.Hint]; h != nil {
			r.prefetches.Put(event.Key, h)
		}
	case netlog.CacheAnswered:
		r.observeCache(f, e.Time, event)
	case netlog.RequestEnded:
		f.last().ended, f.last().bodyBytes = e.Time, event.BodyBytes
	case pagelog.FetchEnded:
		f.ended, f.result = e.Time, event
	}
}

func (r *Recorder) observeCache(f *fetch, at time.Time, event netlog.CacheAnswered) {
	h := f.last()
	if event.Header != nil {
		h.cache = event.Outcome
		h.status = event.Status
		h.header = event.Header
		h.sent = cmp.Or(h.sent, h.started)
		h.firstByte = cmp.Or(h.firstByte, at)
		h.headed = at
	}
	if earlier, ok := r.prefetches.Get(event.Key); ok && event.Header != nil && earlier.fetch != f {
		earlier.used = true
		r.prefetches.Delete(event.Key)
	}
}

func (r *Recorder) observeSocket(s *socket, e netlog.Entry) {
	switch event := e.Event.(type) {
	case netlog.NameRequested:
		s.lookup = cmp.Or(s.lookup, event.Lookup)
	case netlog.SocketResolved:
		s.resolved = e.Time
	case netlog.SocketConnected:
		s.connected = e.Time
	case netlog.TLSStarted:
		s.secured = e.Time
	case netlog.SocketReady:
		s.ready, s.protocol = e.Time, event.Protocol
	case netlog.SocketClosed:
		s.closed = e.Time
		delete(r.sockets, e.Source)
	}
}

func (h *hint) observe(e netlog.Entry) {
	switch event := e.Event.(type) {
	case pagelog.HintIgnored:
		h.ignored = &event
	case pagelog.HintRedundant:
		h.redundant = &event
	case pagelog.HintMismatched:
		h.mismatched = &event
	case pagelog.HintNearlyMatched:
		h.near = append(h.near, event)
	case pagelog.HintWaiting:
		h.waiting = &event
	case pagelog.HintWasted:
		h.wasted = &event
	case pagelog.HintUsed:
		h.used = true
	case pagelog.HintDone:
		if h.done == nil || h.done.Err == nil {
			h.done = &event
		}
	case netlog.NameRequested:
		h.name = &event
	}
}
