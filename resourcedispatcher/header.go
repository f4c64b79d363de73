package resourcedispatcher

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/hints"
)

// This file has the hints that come in Link headers.

// headerHints acts on a response's Link headers, or reports them as ignored if there is a refusal.
func (d *Document) headerHints(header http.Header, refusal string) {
	place := pagelog.Place{Kind: pagelog.InHeader, URL: d.url.Public()}
	if d.early {
		place.Kind = pagelog.InEarlyHints
	}
	for _, link := range hints.InHeader(header, d.url, place) {
		why := refusal
		if d.early && !slices.Contains([]hints.Rel{hints.Preconnect, hints.Preload, hints.ModulePreload}, link.Rel) {
			why = cmp.Or(why, "a 103 response can only preconnect and preload")
		}
		h := d.newHint(link)
		if !d.early && (link.Rel == hints.Preload || link.Rel == hints.ModulePreload) {
			h.started = d.noteHeaderPreload
		}
		d.act(h, why)
	}
}

func (d *Document) noteHeaderPreload(f *fetch) {
	if f != nil {
		d.headerPreloads = append(d.headerPreloads, f)
	}
}

// subresourceHints acts on the Link headers of anything but a document. Chromium takes only lookups and connections from there.
// A server tends to put the same ones on all its responses, so repeats go unreported.
func (d *Document) subresourceHints(r *response) {
	for _, link := range hints.InHeader(r.header, r.url, pagelog.Place{Kind: pagelog.InHeader, URL: r.url.Public()}) {
		aboutHost := link.Rel == hints.DNSPrefetch || link.Rel == hints.Preconnect
		if aboutHost && link.URL != nil && !d.hints.Has(link) {
			d.act(d.newHint(link), "")
		}
	}
}
