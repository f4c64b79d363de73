package testpages

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"
)

func TestAveragePageHasItsSize(t *testing.T) {
	sites, hosts := Average(), map[string]bool{}
	get := func(url string) string {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, url, nil)
		hosts[r.Host] = true
		sites[r.Host].ServeHTTP(w, r)
		return w.Body.String()
	}
	page := get(AverageURL)
	urls, size := regexp.MustCompile(`https://[^"]+`).FindAllString(page, -1), len(page)
	for _, url := range urls {
		size += len(get(url))
	}
	if 1+len(urls) != 88 || len(hosts) != 15 || size != 1_280_000 {
		t.Errorf("%d resources on %d hosts, with %d bytes", 1+len(urls), len(hosts), size)
	}
}
