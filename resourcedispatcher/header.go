package resourcedispatcher

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/linkheader"
)

// This file has the hints that come in Link headers.

// headerHints acts on a response's Link headers, or reports them as ignored if there is a refusal.
func (d *Document) headerHints(header http.Header, refusal string) {
	place := pagelog.Place{Kind: pagelog.InHeader, URL: d.url.Public()}
	if d.early {
		place.Kind = pagelog.InEarlyHints
	}
	for _, h := range d.hintsIn(header, d.url, place) {
		why := refusal
		if d.early && !slices.Contains([]Rel{Preconnect, Preload, ModulePreload}, h.Rel) {
			why = cmp.Or(why, "a 103 response can only preconnect and preload")
		}
		d.act(h, why)
	}
}

// subresourceHints acts on the Link headers of anything but a document. Chromium takes only lookups and connections from there.
// A server tends to put the same ones on all its responses, so repeats go unreported.
func (d *Document) subresourceHints(r *response) {
	for _, h := range d.hintsIn(r.header, r.url, pagelog.Place{Kind: pagelog.InHeader, URL: r.url.Public()}) {
		if (h.Rel == DNSPrefetch || h.Rel == Preconnect) && h.url != nil {
			d.mu.Lock()
			first := d.hinted[h.key()] == nil
			d.mu.Unlock()
			if first {
				d.act(h, "")
			}
		}
	}
}

func (d *Document) hintsIn(header http.Header, base *weburl.URL, place pagelog.Place) (hints []*Hint) {
	for _, link := range linkheader.Parse(header["Link"]) {
		if _, aboutAnother := link.Params["anchor"]; aboutAnother {
			continue
		}
		for _, attrs := range ipc.Links(func(name string) (string, bool) {
			if name == "href" {
				return escapeHighBytes(link.Target), true
			}
			value, ok := link.Params[name]
			return strings.ToValidUTF8(value, "\ufffd"), ok
		}) {
			h := &Hint{Rel: Rel(attrs.GetRel()), document: d, link: attrs, place: place, base: base}
			h.url, _ = base.Resolve(attrs.GetHref())
			hints = append(hints, h)
		}
	}
	return hints
}
