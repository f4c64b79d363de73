package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

// This file lays one load out for the HTML report.

type htmlPage struct {
	result.Page
	Title       string // if it is one of several on the same axis
	Bytes       string
	Largest     string
	Parts       []part
	Stills      []still
	Marks       []htmlSpan
	Ticks       []htmlSpan
	Rows        []htmlRow
	Connections []htmlRow
	Findings    []htmlFinding
}

// An htmlSpan is a stretch of the time axis, in per cent.
type htmlSpan struct {
	Class, Label string
	Left, Width  float64
}

type htmlRow struct {
	Name, Title, Status, Priority, Size string
	Failed, Speculative                 bool
	Critical, Blocking                  bool
	Spans                               []htmlSpan
	Facts                               [][2]string
}

// pageOf lays a page out on an axis that runs at least to end.
func pageOf(p result.Page, end result.Millis, redact trace.Redactor) htmlPage {
	out := htmlPage{Page: p}
	end = max(end, End(p), 1) * 1.02
	span := func(class, label string, from, to result.Millis) htmlSpan {
		return htmlSpan{class, label, float64(100 * from / end), float64(100 * (to - from) / end)}
	}
	out.Largest, out.Parts, out.Stills = largestElement(p), partsOf(p.Paint), filmstrip(p.Paint)
	for _, m := range []milestone{
		{"content", p.Navigation.DOMContentLoadedEventStart}, {"load", p.Navigation.LoadEventStart},
		{"fcp", onTimeline(p, p.Paint.FirstContentfulPaint)}, {"lcp", onTimeline(p, p.Paint.LargestContentfulPaint)},
	} {
		if m.at > 0 {
			out.Marks = append(out.Marks, span(m.name, "", m.at, m.at))
		}
	}
	step := result.Millis(1)
	for n := 0; step*6 < end; n++ {
		step *= []result.Millis{2, 2.5, 2}[n%3]
	}
	for at := result.Millis(0); at < end*0.94; at += step {
		out.Ticks = append(out.Ticks, span("", fmt.Sprintf("%.0f ms", at), at, at))
	}

	var transferred int64
	connections := map[uint64]int{}
	for _, r := range p.Requests() {
		row := htmlRow{
			Name: shortURL(r.Name, p.URL), Title: r.Name, Status: statusCell(r), Priority: r.Priority, Size: cmp.Or(r.Cache, size(r.TransferSize)),
			Failed: r.Failed(), Speculative: r.Speculative, Facts: factsOf(r, redact),
			Critical: r.Critical, Blocking: r.RenderBlocking,
		}
		for _, phase := range phases {
			if from, to := phase.span(r); from > 0 && to > from || phase.name == "queued" {
				row.Spans = append(row.Spans, span(strings.ToLower(phase.name), phase.name, from, max(from, to)))
			}
		}
		out.Rows = append(out.Rows, row)
		transferred += r.TransferSize
		if r.Connection == 0 {
			continue
		}
		if _, known := connections[r.Connection]; !known {
			_, rest, _ := strings.Cut(r.Name, "://")
			host, _, _ := strings.Cut(rest, "/")
			connections[r.Connection] = len(out.Connections)
			out.Connections = append(out.Connections, htmlRow{Name: host, Title: host, Status: r.NextHopProtocol})
		}
		c := &out.Connections[connections[r.Connection]]
		c.Spans = append(c.Spans, row.Spans[1:]...)
		c.Facts = append(c.Facts, [2]string{duration(r.RequestStart), r.Name})
		c.Size = fmt.Sprint(len(c.Facts), " req")
	}
	for _, c := range out.Connections { // so that no request's wait hides another's bytes
		slices.SortStableFunc(c.Spans, func(a, b htmlSpan) int {
			first := map[string]int{"waiting": -1}
			return first[a.Class] - first[b.Class]
		})
	}
	out.Bytes = size(transferred)
	for _, h := range slices.Concat(p.Hints, p.Waiting) {
		if h.Source.Kind != "anchor" {
			out.Findings = append(out.Findings, htmlFinding{string(h.Verdict), tones[verdictStyles[h.Verdict]], h.Rel + " " + shortURL(h.URL, p.URL), place(h.Source), h.Fix, []string{h.Reason, h.Warning}})
		}
	}
	return out
}

func factsOf(r result.Resource, redact trace.Redactor) [][2]string {
	facts := [][2]string{{"URL", r.Name}, {"asked for by", r.InitiatorType + ", as " + r.Destination}, {"started", duration(r.StartTime)}}
	if r.Initiator != "" {
		facts = append(facts, [2]string{"initiator", r.Initiator})
	}
	if r.Error != "" {
		facts = append(facts, [2]string{"error", r.Error})
	}
	for _, phase := range []struct {
		name     string
		from, to result.Millis
	}{
		{"DNS", r.DomainLookupStart, r.DomainLookupEnd}, {"TCP and TLS", r.ConnectStart, r.ConnectEnd},
		{"waiting", r.RequestStart, r.ResponseStart}, {"download", r.ResponseStart, r.ResponseEnd},
	} {
		if phase.from > 0 && phase.to > phase.from {
			facts = append(facts, [2]string{phase.name, duration(phase.to - phase.from)})
		}
	}
	header := redact.Response(r.Header)
	for _, name := range slices.Sorted(maps.Keys(header)) {
		facts = append(facts, [2]string{strings.ToLower(name), strings.Join(header[name], ", ")})
	}
	return facts
}
