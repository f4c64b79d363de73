package browser

import (
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
)

// A View is one of the browser's pages about itself.
type View string

// The views.
const (
	ViewDNS        View = "dns"
	ViewPredictors View = "predictors"
	ViewCache      View = "cache"
	ViewPrerender  View = "prerender"
)

// Views lists them all.
func Views() []View { return []View{ViewDNS, ViewPredictors, ViewCache, ViewPrerender} }

// Prerenders returns the latest that were asked for, each with the reason why it was refused or has ended.
func (b *Browser) Prerenders() (all []result.Prerender) {
	for _, r := range b.prerenders.Records() {
		all = append(all, result.Prerender{URL: r.URL, Trigger: string(r.Trigger), Reason: string(r.Reason), PID: r.PID})
	}
	return all
}

// InspectCached returns the headers and the first bytes of each entry that the cache has for a URL.
func (b *Browser) InspectCached(url string) (tables []result.Table) {
	const shown = 1024
	for _, u := range b.cache.Usage() {
		if !strings.HasSuffix(u.Key, " "+url) {
			continue
		}
		e, body := b.cache.Peek(u.Key)
		if e == nil {
			continue
		}
		fields := result.Table{Title: strings.TrimSpace(u.Key), Columns: []string{"field", "value"}, Rows: [][]string{{"status", strconv.Itoa(e.Status)}}}
		for _, name := range slices.Sorted(maps.Keys(e.Header)) {
			fields.Rows = append(fields.Rows, []string{name, strings.Join(e.Header[name], ", ")})
		}
		dump := result.Table{Title: fmt.Sprintf("Its body of %d bytes, as it came", len(body)), Columns: []string{"bytes"}}
		for line := range strings.Lines(hex.Dump(body[:min(len(body), shown)])) {
			dump.Rows = append(dump.Rows, []string{strings.TrimSpace(line)})
		}
		tables = append(tables, fields, dump)
	}
	return tables
}

// Inspect returns the tables of a view, as they stand. A page teaches the predictor when it closes.
func (b *Browser) Inspect(view View) (tables []result.Table) {
	table := func(title, columns string) {
		tables = append(tables, result.Table{Title: title, Columns: strings.Split(columns, ","), Rows: [][]string{}})
	}
	row := func(cells ...string) { tables[len(tables)-1].Rows = append(tables[len(tables)-1].Rows, cells) }
	known, n := b.predictor.Knowledge(), strconv.Itoa
	switch view {
	case ViewDNS:
		table("Hosts to resolve at the next start", "host")
		for _, host := range known.Startup {
			row(host)
		}
		table("Learned connections", "page,origin,expected")
		for _, page := range slices.Backward(known.Referrers) {
			for _, r := range page.Referrals {
				row(page.Origin, r.Origin, fmt.Sprintf("%.2f", r.Expected))
			}
		}
	case ViewPredictors:
		table("Guesses", "motivation,tries,hits")
		for _, m := range slices.Sorted(maps.Keys(known.Scores)) {
			row(string(m), n(known.Scores[m].Tries), n(known.Scores[m].Hits))
		}
		table("Omnibox", "text,url,hits,misses,confidence")
		for _, p := range slices.Backward(known.Prefixes) {
			row(p.Text, p.URL, n(p.Hits), n(p.Misses), fmt.Sprintf("%.2f", p.Confidence()))
		}
		table("Learned resources", "page,url,hits,misses")
		for _, page := range slices.Backward(known.Pages) {
			for _, r := range page.Resources {
				row(page.URL, r.URL, n(r.Hits), n(r.Misses))
			}
		}
	case ViewCache:
		table("Cache", "url,partition,bytes,hits")
		for _, u := range b.cache.Usage() {
			cut := strings.LastIndex(u.Key, " http")
			row(u.Key[cut+1:], u.Key[:max(cut, 0)], n(int(u.Size)), n(u.Hits))
		}
	case ViewPrerender:
		table("Prerenders", "url,trigger,reason")
		for _, p := range b.Prerenders() {
			row(p.URL, p.Trigger, p.Reason)
		}
	}
	return tables
}
