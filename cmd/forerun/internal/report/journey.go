package report

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
)

// Journey writes each page, then the other steps' outcomes, and last all pages at a glance.
func (t *Terminal) Journey(r *Report) {
	t.Load(r)
	for _, inspection := range r.Inspections {
		for _, table := range inspection.Tables {
			t.table(table, strings.TrimSuffix(fmt.Sprint("line ", inspection.Line), "line 0"))
		}
	}
	fetches := result.Table{Title: "Extension fetches", Columns: []string{"line", "url", "outcome"}}
	for _, f := range r.Fetches {
		fetches.Rows = append(fetches.Rows, []string{fmt.Sprint(f.Line), f.URL, cmp.Or(f.Error, fmt.Sprint(f.Status))})
	}
	prerenders := result.Table{Title: "Prerenders", Columns: []string{"url", "trigger", "ended"}}
	for _, p := range r.Prerenders {
		prerenders.Rows = append(prerenders.Rows, []string{p.URL, p.Trigger, cmp.Or(p.Reason, "still waiting")})
	}
	for _, table := range []result.Table{fetches, prerenders} {
		if table.Rows != nil {
			t.table(table, "")
		}
	}
	if len(r.Pages) > 1 {
		rows := make([]Column, len(r.Pages))
		for i, p := range r.Pages {
			rows[i] = Column{Title: p.URL, Page: p}
		}
		t.Glance("Journey", rows...)
	}
}

// Glance writes how long the user has waited for each page, and what had been done ahead.
func (t *Terminal) Glance(title string, pages ...Column) {
	table := result.Table{Title: title, Columns: []string{"page", "waited", "from cache", "ahead of need"}}
	for _, c := range pages {
		n, cached := c.Page.Navigation, 0
		for _, r := range c.Page.Requests() {
			if r.Cache != "" {
				cached++
			}
		}
		waited, ahead := duration(max(0, n.LoadEventStart-n.ActivationStart)), ""
		switch {
		case n.LoadEventStart == 0:
			waited = "failed"
		case n.ActivationStart > 0:
			ahead = "prerendered"
		case len(c.Page.Predictions) > 0:
			ahead = count(len(c.Page.Predictions), "prediction")
		}
		table.Rows = append(table.Rows, []string{c.Title, waited, fmt.Sprintf("%d of %d", cached, len(c.Page.Resources)+1), ahead})
	}
	t.table(table, "")
}
