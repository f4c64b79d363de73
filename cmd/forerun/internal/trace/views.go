package trace

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/net/netlog"
)

// This file has the views that follow from the log. Those of stored state are the browser's.

func (t *Trace) at(moment time.Time) string {
	if moment.IsZero() {
		return ""
	}
	return fmt.Sprintf("%.1f", moment.Sub(t.Entries[0].Time).Seconds()*1000)
}

func newTable(title, columns string) result.Table {
	return result.Table{Title: title, Columns: strings.Split(columns, ","), Rows: [][]string{}}
}

func cause(speculative bool) string {
	if speculative {
		return "ahead of need"
	}
	return "a request"
}

// Names lists the lookups, which fill the DNS cache.
func (t *Trace) Names() result.Table {
	table := newTable("Lookups", "host,from ms,to ms,for,answer")
	for _, l := range t.Lookups {
		answer := strings.Trim(fmt.Sprint(l.Addrs), "[]")
		if l.Err != nil {
			answer = l.Err.Error()
		}
		table.Rows = append(table.Rows, []string{l.Host, t.at(l.Started), t.at(l.Ended), cause(l.Speculative), answer})
	}
	return table
}

// Connections lists the sockets.
func (t *Trace) Connections() result.Table {
	table := newTable("Sockets", "group,address,protocol,for,from ms,ready ms,requests,closed")
	for _, s := range t.Sockets {
		table.Rows = append(table.Rows, []string{s.Group, s.Address, s.Protocol, cause(s.Speculative), t.at(s.Requested), t.at(s.Ready), fmt.Sprint(len(s.Exchanges)), s.Ending})
	}
	return table
}

// Histograms counts how long each phase has taken, in buckets that double.
func (t *Trace) Histograms() (tables []result.Table) {
	var lookups, connects, handshakes, queues, waits []time.Duration
	add := func(to *[]time.Duration, from, until time.Time) {
		if !from.IsZero() && !until.IsZero() {
			*to = append(*to, until.Sub(from))
		}
	}
	for _, l := range t.Lookups {
		add(&lookups, l.Started, l.Ended)
	}
	for _, s := range t.Sockets {
		if !s.QUIC {
			add(&connects, s.Resolved, s.Connected)
		}
		add(&handshakes, s.Secured, s.Ready)
	}
	for _, x := range t.Exchanges {
		add(&queues, x.Started, x.Sent)
		add(&waits, x.Sent, x.FirstByte)
	}
	return []result.Table{
		histogram("DNS lookup", lookups), histogram("TCP connect", connects), histogram("TLS handshake", handshakes),
		histogram("Wait for a connection", queues), histogram("Wait for the first byte", waits),
	}
}

func histogram(title string, samples []time.Duration) result.Table {
	table := newTable(title, "under ms,count,so far,")
	slices.Sort(samples)
	for limit, seen := time.Millisecond, 0; seen < len(samples); limit *= 2 {
		n, _ := slices.BinarySearch(samples[seen:], limit)
		seen += n
		if seen > 0 {
			table.Rows = append(table.Rows, []string{fmt.Sprint(limit.Milliseconds()), fmt.Sprint(n), fmt.Sprint(100*seen/len(samples), "%"), strings.Repeat("#", 30*n/len(samples))})
		}
	}
	return table
}

// Events lists the log, without bodies.
func (t *Trace) Events(redact Redactor) result.Table {
	table := newTable("Events", "ms,source,event,details")
	for _, e := range t.Entries {
		switch e.Event.(type) {
		case netlog.BodyRead, netlog.CodedBodyRead:
			continue
		}
		var details []string
		event := reflect.ValueOf(e.Event)
		for field, value := range event.Fields() {
			if header, ok := reflect.TypeAssert[http.Header](value); ok {
				details = append(details, lines(redact.Header(header))...)
			} else if !value.IsZero() || field.Name == "Milestone" {
				details = append(details, fmt.Sprint(field.Name, "=", value))
			}
		}
		table.Rows = append(table.Rows, []string{t.at(e.Time), fmt.Sprint(e.Source), event.Type().Name(), strings.Join(details, "; ")})
	}
	return table
}
