package trace

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/escape"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
	"github.com/forerun-project/forerun/net/netlog"
)

// This file writes Chromium's NetLog format. A file names its own event types, so ours are those of Chromium's
// that we have a counterpart of.

type phase int

const (
	instant phase = iota
	begin
	end
)

const errFailed = -2

type netEvent struct {
	Time   string    `json:"time"`
	Type   int       `json:"type"`
	Phase  phase     `json:"phase"`
	Source netSource `json:"source"`
	Params params    `json:"params,omitzero"`

	at time.Time
}

type netSource struct {
	ID        netlog.Source `json:"id"`
	Type      int           `json:"type"`
	StartTime string        `json:"start_time"`
}

type params struct {
	URL        string     `json:"url,omitempty"`
	Method     string     `json:"method,omitempty"`
	Host       string     `json:"host,omitempty"`
	Group      string     `json:"group_id,omitempty"`
	Address    string     `json:"remote_address,omitempty"`
	Protocol   string     `json:"next_proto,omitempty"`
	Line       string     `json:"line,omitempty"`
	Headers    []string   `json:"headers,omitempty"`
	Bytes      int64      `json:"byte_count,omitempty"`
	Error      int        `json:"net_error,omitempty"`
	Reason     string     `json:"description,omitempty"`
	Dependency *netSource `json:"source_dependency,omitempty"`
}

func outcome(err error) params {
	if err == nil {
		return params{}
	}
	return params{Error: errFailed, Reason: err.Error()}
}

type netWriter struct {
	eventTypes, sourceTypes map[string]int
	events                  []netEvent
	lastID                  netlog.Source
}

func numberOf(table map[string]int, name string) int {
	if _, ok := table[name]; !ok {
		table[name] = len(table)
	}
	return table[name]
}

func ticks(t time.Time) string { return strconv.FormatInt(t.UnixMilli(), 10) }

func (w *netWriter) source(kind string, start time.Time) netSource {
	w.lastID++
	return netSource{w.lastID, numberOf(w.sourceTypes, kind), ticks(start)}
}

func (w *netWriter) add(s netSource, name string, p phase, at time.Time, with params) {
	if !at.IsZero() {
		w.events = append(w.events, netEvent{ticks(at), numberOf(w.eventTypes, name), p, s, with, at})
	}
}

func (w *netWriter) span(s netSource, name string, from, to time.Time, first, last params) {
	w.add(s, name, begin, from, first)
	if !from.IsZero() {
		w.add(s, name, end, to, last)
	}
}

func (w *netWriter) socket(s *Socket) netSource {
	if s.QUIC {
		source := w.source("QUIC_SESSION", s.Requested)
		w.span(source, "QUIC_SESSION", s.Requested, s.Closed, params{Group: s.Group}, params{Reason: s.Ending})
		w.span(source, "QUIC_SESSION_POOL_JOB_CONNECT", s.Secured, s.Ready, params{Address: s.Address}, params{Protocol: s.Protocol})
		return source
	}
	source := w.source("SOCKET", s.Requested)
	w.add(source, "SOCKET_ALIVE", begin, s.Requested, params{Group: s.Group})
	w.span(source, "TCP_CONNECT", s.Resolved, s.Connected, params{}, params{Address: s.Address})
	w.span(source, "SSL_CONNECT", s.Secured, s.Ready, params{}, params{Protocol: s.Protocol})
	w.add(source, "SOCKET_ALIVE", end, s.Closed, params{Reason: s.Ending})
	return source
}

func lines(h http.Header) (all []string) {
	for _, name := range slices.Sorted(maps.Keys(h)) {
		for _, value := range h[name] {
			all = append(all, name+": "+value)
		}
	}
	return all
}

// WriteNetLog writes the trace for Chromium's NetLog viewer.
func (t *Trace) WriteNetLog(out io.Writer, redact Redactor) error {
	w := &netWriter{eventTypes: map[string]int{"REQUEST_ALIVE": 0}, sourceTypes: map[string]int{"NONE": 0}, events: []netEvent{}}
	for _, l := range t.Lookups {
		w.span(w.source("HOST_RESOLVER_IMPL_JOB", l.Started), "HOST_RESOLVER_MANAGER_JOB", l.Started, l.Ended, params{Host: l.Host}, outcome(l.Err))
	}
	sockets := map[*Socket]*netSource{}
	for _, s := range t.Sockets {
		sockets[s] = new(w.socket(s))
	}
	for _, x := range t.Exchanges {
		source := w.source("URL_REQUEST", x.Started)
		w.add(source, "REQUEST_ALIVE", begin, x.Started, params{URL: x.URL})
		w.add(source, "URL_REQUEST_START_JOB", begin, x.Started, params{URL: x.URL, Method: x.Method})
		w.add(source, "SOCKET_POOL_BOUND_TO_SOCKET", instant, x.Sent, params{Dependency: sockets[x.Socket]})
		w.add(source, "HTTP_TRANSACTION_SEND_REQUEST_HEADERS", instant, x.Sent, params{Line: x.Method + " " + x.URL + "\r\n", Headers: append([]string{}, lines(redact.Header(x.RequestHeader))...)})
		if x.EarlyHints != nil {
			w.add(source, "HTTP_TRANSACTION_READ_EARLY_HINTS_RESPONSE_HEADERS", instant, x.FirstByte, params{Headers: append([]string{"HTTP/1.1 103"}, lines(http.Header{"Link": x.EarlyHints})...)})
		}
		w.add(source, "HTTP_TRANSACTION_READ_RESPONSE_HEADERS", instant, x.Headed, params{Headers: append([]string{fmt.Sprint("HTTP/1.1 ", x.Status)}, lines(redact.Response(x.Header))...)})
		w.add(source, "URL_REQUEST_START_JOB", end, cmp.Or(x.Headed, x.Ended), params{})
		if x.Bytes > 0 {
			w.add(source, "URL_REQUEST_JOB_FILTERED_BYTES_READ", instant, x.Ended, params{Bytes: x.Bytes})
		}
		w.add(source, "REQUEST_ALIVE", end, x.Ended, outcome(x.Err))
	}
	for i, e := range w.events {
		w.events[i].Params = secret.Hide(redact.Values, e.Params)
	}
	slices.SortStableFunc(w.events, func(a, b netEvent) int { return a.at.Compare(b.at) })

	type table = map[string]int
	type constants struct {
		Version     int               `json:"logFormatVersion"`
		Offset      string            `json:"timeTickOffset"`
		Client      map[string]string `json:"clientInfo"`
		EventTypes  table             `json:"logEventTypes"`
		SourceTypes table             `json:"logSourceType"`
		Phases      table             `json:"logEventPhase"`
		Errors      table             `json:"netError"`
		Families    table             `json:"addressFamily"`
		LoadFlags   table             `json:"loadFlag"`
		LoadStates  table             `json:"loadState"`
		CertFlags   table             `json:"certStatusFlag"`
		QUICErrors  table             `json:"quicError"`
		QUICResets  table             `json:"quicRstStreamError"`
	}
	return escape.WriteJSON(out, struct {
		Constants constants  `json:"constants"`
		Events    []netEvent `json:"events"`
	}{constants{
		1, "0", map[string]string{"name": "Forerun"}, w.eventTypes, w.sourceTypes, table{"PHASE_NONE": 0, "PHASE_BEGIN": 1, "PHASE_END": 2},
		table{"ERR_FAILED": errFailed}, table{}, table{}, table{}, table{}, table{}, table{},
	}, w.events}, "")
}
