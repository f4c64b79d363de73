package cli

import (
	"bytes"
	"io"
	"strings"
	"testing"
)

// FuzzSitemap holds that a sitemap, which may come from any server, names only pages on the web.
func FuzzSitemap(f *testing.F) {
	f.Add([]byte(`<?xml version="1.0" encoding="UTF-16"?><urlset><url><loc> https://a.test/?a&amp;b </loc></url></urlset>`))
	f.Add([]byte(`<sitemapindex><sitemap><loc>https://a.test/again.xml</loc></sitemap></sitemapindex>`))
	f.Add([]byte(`<urlset><url><loc><![CDATA[/etc/passwd]]></loc></url></urlset>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		open := func(string) (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
		_ = readSitemap("sitemap.xml", open, 1, func(url string) {
			if !strings.HasPrefix(url, "http://") && !strings.HasPrefix(url, "https://") {
				t.Errorf("it names %q", url)
			}
		})
	})
}
