package testpages

import (
	"fmt"
	"net/http"
	"path"
	"strings"
)

// AverageURL is the page of [Average].
const AverageURL = "https://www.test/"

// Average returns a page of the size that was usual in 2013: 88 resources with 1,280 kB, from 15 hosts.
// As on real pages, three of the hosts have most of them.
func Average() map[string]http.Handler {
	const resources, total, hosts = 88, 1_280_000, 15
	sites, sizes := map[string]http.Handler{}, map[string]int{}
	hostOf := func(n int) string {
		switch {
		case n >= resources-(hosts-3)*2:
			return fmt.Sprintf("other%d.test", (resources-n+1)/2)
		case n%4 < 2:
			return "www.test"
		}
		return fmt.Sprintf("cdn%d.test", n%4-1)
	}
	var markup strings.Builder
	left := total
	for n := 1; n < resources; n++ {
		name := fmt.Sprintf("/%d.png", n)
		tag := `<p><img width="80" height="80" src="%s">`
		size := 2000 + n*7919%23000
		if n <= 5 {
			name = fmt.Sprintf("/%d.css", n)
			tag = `<link rel="stylesheet" href="%s">`
			size = 7000
		} else if n <= 11 {
			name = fmt.Sprintf("/%d.js", n)
			tag = `<script src="%s"></script>`
			size = 20000
		}
		fmt.Fprintf(&markup, tag+"\n", "https://"+hostOf(n)+name)
		sizes[name], left = size, left-size
	}
	page := "<!doctype html>\n" + markup.String()
	left -= len(page)
	for n := 12; n < resources; n++ { // the images share what is left over
		share := left / (resources - n)
		sizes[fmt.Sprintf("/%d.png", n)] += share
		left -= share
	}
	types := map[string]string{"": "text/html", ".css": "text/css", ".js": "text/javascript", ".png": "image/png"}
	for n := range resources {
		sites[hostOf(n)] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", types[path.Ext(r.URL.Path)])
			if r.URL.Path == "/" {
				fmt.Fprint(w, page)
			} else {
				fmt.Fprint(w, strings.Repeat(" ", sizes[r.URL.Path]))
			}
		})
	}
	return sites
}
