package har

import (
	"net/http"
	"net/url"
	"slices"
	"sync"

	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file makes the recorded servers a [lab.Revisable].

// first returns the first answer to a GET, or nil.
func (s *script) first(u *url.URL) *answer {
	parsed, err := weburl.Parse(u.String())
	if err != nil {
		return nil
	}
	exact, _ := keys(http.MethodGet, parsed)
	if answers := s.exact[exact]; answers != nil {
		return answers[0]
	}
	return nil
}

func headersPath(url string) string { return "the headers of " + url }

func (r *replayer) Body(u *url.URL) (lab.File, bool) {
	a := r.first(u)
	if a == nil || a.Status != http.StatusOK {
		return lab.File{}, false
	}
	return lab.File{Path: a.url, Data: a.plain, Recorded: true}, true
}

func (r *replayer) Headers(u *url.URL) lab.File {
	a := r.first(u)
	if a == nil {
		return lab.File{Recorded: true}
	}
	return lab.RecordedHeaders(headersPath(a.url), a.header["Link"], a.EarlyHints)
}

func (r *replayer) Revised(revision lab.Revision) http.Handler {
	return &replayer{script: r.script, progress: r.progress, revision: revision}
}

// revised returns the answer with the changes that concern it.
func (a *answer) revised(r lab.Revision) *answer {
	body, newBody := r.Files[a.url]
	headers, newHeaders := r.Files[headersPath(a.url)]
	compress := slices.Contains(r.Compress, a.url)
	if a.Status != http.StatusOK || !newBody && !newHeaders && !compress {
		return a
	}
	revised := *a
	revised.header = a.header.Clone()
	if newHeaders {
		header := lab.ParseHeaders(headers)
		revised.header["Link"], revised.EarlyHints = header["Link"], header[lab.EarlyHintsHeader]
	}
	if newBody {
		revised.plain = body
	}
	if compress {
		revised.header.Set("Content-Encoding", string(lab.Brotli))
	}
	if newBody || compress {
		revised.compress(lab.Coding(revised.header.Get("Content-Encoding")))
	}
	return &revised
}

// compress has the answer sent in a coding, or as it is if the lab lacks that.
func (a *answer) compress(coding lab.Coding) {
	a.coded = nil
	a.header.Del("Content-Encoding")
	if slices.Contains([]lab.Coding{lab.Brotli, lab.Gzip, lab.Zstd}, coding) {
		a.header.Set("Content-Encoding", string(coding))
		a.coded = sync.OnceValue(func() []byte { return lab.Compress(coding, a.plain) })
	}
}
