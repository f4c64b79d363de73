package contenthash

import "testing"

func TestStripKnowsTheBundlersHashes(t *testing.T) {
	for path, want := range map[string]string{
		"/assets/index-BxKq1mNo.js":                        "/assets/index.js",
		"/assets/react-dom-Bx-qL_No.js":                    "/assets/react-dom.js",
		"/assets/index--xKq1mNo.css":                       "/assets/index.css",
		"/static/js/main.3f2a1b9c.chunk.js":                "/static/js/main.chunk.js",
		"/_next/static/chunks/117-0a1b2c3d4e5f6a7b.js":     "/_next/static/chunks/117.js",
		"/_next/static/k3Jd9_xQ2mZp7LwB/_buildManifest.js": "/_next/static//_buildManifest.js",
		"/chunk-5TQ7XJ2A.js":                               "/chunk.js",
		"/fonts/Inter-SemiBold.woff2":                      "/fonts/Inter-SemiBold.woff2",
		"/img/hero-1200x600.jpg":                           "/img/hero-1200x600.jpg",
		"/js/jquery-3.7.1.min.js":                          "/js/jquery-3.7.1.min.js",
	} {
		if got := Strip(path); got != want {
			t.Errorf("%s becomes %s, want %s", path, got, want)
		}
	}
}
