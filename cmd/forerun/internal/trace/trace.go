// Package trace keeps all entries of an event log, and sorts them into pages, exchanges and sockets.
package trace

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/net/netlog"
)

// A Tape gathers entries. It is safe for concurrent use.
type Tape struct {
	Log *netlog.Log

	mu      sync.Mutex
	entries []netlog.Entry
}

// NewTape returns one with a log of its own, for any number of browsers.
func NewTape() *Tape { return TapeOn(nil) }

// TapeOn returns one that gathers from log, or from a new one if that is nil.
func TapeOn(log *netlog.Log) *Tape {
	t := &Tape{Log: cmp.Or(log, new(netlog.Log))}
	t.Log.Observe(func(e netlog.Entry) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.entries = append(t.entries, e)
	})
	return t
}

// A Trace is what a tape held at one moment. All its lists are in the order of their starts.
type Trace struct {
	Entries   []netlog.Entry
	Pages     []*Page
	Exchanges []*Exchange
	Sockets   []*Socket
	Lookups   []*Lookup

	// HTTP3Hosts are those whose HTTPS records name that protocol.
	HTTP3Hosts []string
}

// A Page is one navigation.
type Page struct {
	Source                       netlog.Source
	URL                          string
	Started, ContentLoaded, Load time.Time
	FirstPaint, LargestPaint     time.Time
}

// An Exchange is one request and its response. A redirect makes another. Moments that never came are zero.
type Exchange struct {
	pagelog.FetchStarted // zero for what no page has asked for
	Source               netlog.Source
	Method, URL          string

	Started, Sent, FirstByte, Headed, Ended time.Time

	Socket        *Socket
	Reused        bool
	RequestHeader http.Header

	EarlyHints []string // the Links of a 103
	Status     int
	Header     http.Header
	Cache      string // why the body did not cross the network, if it did not
	WireBytes  int64
	Bytes      int64  // decoded
	Body       []byte // decoded, if the stack logs bodies
	Coded      []byte // likewise, as it came, if that was compressed
	Err        error
}

// A Socket is one connection, or an attempt at one.
type Socket struct {
	Source      netlog.Source
	Group       string
	Speculative bool // no request had asked for it
	QUIC        bool
	Address     string
	Protocol    string
	Exchanges   []*Exchange
	Ending      string

	Requested, Resolved, Connected, Secured, Ready, Closed time.Time
}

// A Lookup is one name's way through DNS.
type Lookup struct {
	Host           string
	Started, Ended time.Time
	Speculative    bool
	Addrs          []netip.Addr
	Err            error
}

type sorter struct {
	Trace
	pages     map[netlog.Source]*Page
	exchanges map[netlog.Source]*Exchange // the latest of each source
	sockets   map[netlog.Source]*Socket
	lookups   map[netlog.Source]*Lookup
}

// Trace sorts what has been gathered so far.
func (t *Tape) Trace() *Trace {
	s := &sorter{
		pages: map[netlog.Source]*Page{}, exchanges: map[netlog.Source]*Exchange{},
		sockets: map[netlog.Source]*Socket{}, lookups: map[netlog.Source]*Lookup{},
	}
	t.mu.Lock()
	s.Entries = slices.Clip(t.entries)
	t.mu.Unlock()
	for _, e := range s.Entries {
		s.open(e)
		if s.exchanges[e.Source] != nil {
			s.noteExchange(s.exchanges[e.Source], e)
		} else if socket := s.sockets[e.Source]; socket != nil {
			socket.note(e)
		}
	}
	return &s.Trace
}

func (s *sorter) newExchange(e netlog.Entry, fetch pagelog.FetchStarted, url string) {
	x := &Exchange{FetchStarted: fetch, Source: e.Source, Method: http.MethodGet, URL: url, Started: e.Time}
	s.exchanges[e.Source], s.Exchanges = x, append(s.Exchanges, x)
}

// open takes the events that begin something, and those of pages and lookups.
func (s *sorter) open(e netlog.Entry) {
	x := s.exchanges[e.Source]
	switch event := e.Event.(type) {
	case pagelog.FetchStarted:
		s.newExchange(e, event, event.URL)
		if event.Navigation {
			p := &Page{Source: event.Page, URL: event.URL, Started: e.Time}
			s.pages[event.Page], s.Pages = p, append(s.Pages, p)
		}
	case pagelog.FetchHop:
		if x != nil && (x.Status != 0 || x.URL != event.URL) {
			x.Ended = cmp.Or(x.Ended, e.Time)
			s.newExchange(e, x.FetchStarted, event.URL)
		}
	case netlog.RequestStarted:
		if x == nil {
			s.newExchange(e, pagelog.FetchStarted{}, event.URL)
		} else if x.Status != 0 { // again, with a password
			s.newExchange(e, x.FetchStarted, event.URL)
		}
	case netlog.SocketRequested:
		socket := &Socket{Source: e.Source, Group: event.Group, Speculative: s.exchanges[event.Cause] == nil, QUIC: event.QUIC, Requested: e.Time}
		if rival := s.sockets[event.Rival]; rival != nil {
			socket.Requested = rival.Requested // since they share a lookup
		}
		s.sockets[e.Source], s.Sockets = socket, append(s.Sockets, socket)
	case netlog.NameRequested:
		if event.From == netlog.FromNetwork {
			l := &Lookup{Host: event.Host, Started: e.Time, Speculative: event.Speculative}
			s.lookups[event.Lookup], s.Lookups = l, append(s.Lookups, l)
		}
	case netlog.HTTP3Advertised:
		if !slices.Contains(s.HTTP3Hosts, event.Host) {
			s.HTTP3Hosts = append(s.HTTP3Hosts, event.Host)
		}
	case netlog.LookupEnded:
		if l := s.lookups[e.Source]; l != nil {
			l.Ended = e.Time
			l.Addrs = event.Addrs
			l.Err = event.Err
		}
	case pagelog.Painted:
		p := s.pages[e.Source]
		if p != nil && event.FirstContentful {
			p.FirstPaint = e.Time.Add(event.Delay)
		}
		if p != nil && event.Largest != nil {
			p.LargestPaint = e.Time.Add(event.Delay)
		}
	case pagelog.Reached:
		if p := s.pages[e.Source]; p != nil && event.Milestone == pagelog.ContentLoadedStart {
			p.ContentLoaded = e.Time
		} else if p != nil && event.Milestone == pagelog.LoadStart {
			p.Load = e.Time
		}
	}
}

func (s *sorter) noteExchange(x *Exchange, e netlog.Entry) {
	switch event := e.Event.(type) {
	case netlog.RequestStarted:
		x.Method = cmp.Or(event.Method, http.MethodGet)
	case netlog.RequestBound:
		x.Socket, x.Reused = s.sockets[event.Socket], event.Reused
		if x.Socket != nil {
			x.Socket.Exchanges = append(x.Socket.Exchanges, x)
		}
	case netlog.RequestSent:
		x.Sent, x.RequestHeader = e.Time, event.Header
	case netlog.ResponseStarted:
		x.FirstByte = e.Time
	case netlog.ResponseHeaders:
		if event.Status == http.StatusEarlyHints && x.EarlyHints == nil {
			x.EarlyHints = event.Header["Link"]
		} else if event.Status >= http.StatusOK || event.Status == http.StatusSwitchingProtocols {
			x.Headed = e.Time
			x.Status = event.Status
			x.Header = event.Header
		}
	case netlog.CacheAnswered:
		if event.Header != nil {
			x.Headed = e.Time
			x.Status = event.Status
			x.Header = event.Header
			x.Cache = event.Outcome
		}
	case netlog.CodedBodyRead:
		x.Coded = append(x.Coded, event.Bytes...)
	case netlog.BodyRead:
		x.Body = append(x.Body, event.Bytes...)
	case netlog.RequestEnded:
		x.Ended = e.Time
		x.WireBytes = event.BodyBytes
		x.Err = event.Err
	case pagelog.FetchEnded:
		x.Ended = cmp.Or(x.Ended, e.Time)
		x.Bytes = event.DecodedBytes
		x.Err = event.Err
	}
}

func (s *Socket) note(e netlog.Entry) {
	switch event := e.Event.(type) {
	case netlog.SocketResolved:
		s.Resolved = e.Time
	case netlog.SocketConnected:
		s.Connected, s.Address = e.Time, event.Addr.String()
	case netlog.TLSStarted:
		s.Secured = e.Time
	case netlog.SocketReady:
		s.Ready, s.Protocol = e.Time, event.Protocol
	case netlog.SocketClosed:
		s.Closed, s.Ending = e.Time, event.Reason
		if event.Err != nil {
			s.Ending = event.Err.Error()
		}
	}
}
