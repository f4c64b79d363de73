// Package inspect has the browser's pages about itself: those of what it has stored, and those that follow from its log.
package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// Names are those of all views, and Stored of those that a profile has anything for.
var (
	Names  = []string{"dns", "predictors", "sockets", "cache", "prerender", "histograms", "events"}
	Stored = []string{"dns", "predictors", "cache"}
)

// A View is one of them.
type View struct {
	Name  string
	entry string // the URL that the cache is asked about, if any
}

// Parse reads a view's name, and for the cache perhaps a URL.
func Parse(words []string) (v View, err error) {
	if len(words) > 0 {
		v.Name = strings.ToLower(words[0])
	}
	if len(words) == 2 && v.Name == "cache" {
		if u, _, err := weburl.ParseTyped(words[1]); err == nil {
			return View{v.Name, u.Public()}, nil
		}
	}
	if len(words) != 1 || !slices.Contains(Names, v.Name) {
		return v, fmt.Errorf("inspect needs one of %s, or cache and a URL", strings.Join(Names, ", "))
	}
	return v, nil
}

// Tables returns the view as it stands. The browser may be nil, and then it has only what the trace tells.
func (v View) Tables(b *browser.Browser, t *trace.Trace, redact trace.Redactor) (tables []result.Table) {
	switch {
	case v.entry != "":
		tables = b.InspectCached(v.entry)
		if tables == nil {
			return []result.Table{{Title: v.entry, Columns: []string{}, Rows: [][]string{}}}
		}
	case v.Name == "dns" && len(t.Entries) > 0:
		tables = append(tables, t.Names())
	case v.Name == "sockets":
		tables = append(tables, t.Connections())
	case v.Name == "histograms":
		tables = t.Histograms()
	case v.Name == "events":
		tables = append(tables, t.Events(redact))
	}
	if b != nil && v.entry == "" {
		tables = append(tables, b.Inspect(browser.View(v.Name))...)
	}
	return tables
}
