package lab

import (
	"crypto/tls"
	"io/fs"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
)

// A File is a text that a site answers from, as its owner would edit it.
type File struct {
	// Path is what the user calls it: the path of a folder's file, or else the URL of a recorded response.
	Path string
	Data []byte

	// Recorded says that it is no file of the user's.
	Recorded bool

	// Siblings are the paths of compressed copies, which a change leaves out of date.
	Siblings []string

	// ServesOthers says that a fallback or a rewrite answers with it for other URLs too. StandsIn says that this URL is one of those.
	ServesOthers, StandsIn bool

	// Lines are those of a _headers file that apply to the URL. WideLines are those of them that apply to others too.
	Lines, WideLines []int
}

// A Revision is a set of changes to sites. The zero value has none.
type Revision struct {
	// Files has new contents by their paths.
	Files map[string][]byte

	// Compress has the URLs of recorded responses that are to be compressed, though their servers did not.
	Compress []string

	// Protocol, if set, is the newest that all hosts are to offer.
	Protocol Protocol
}

// A Revisable site can be served with changes, which leave the site itself as it is.
type Revisable interface {
	http.Handler

	// Body returns the file that answers for a URL, if one does.
	Body(*url.URL) (File, bool)

	// Headers returns the rules that give a URL's response its Link headers and its 103, in the format of a _headers file.
	Headers(*url.URL) File

	Revised(Revision) http.Handler
}

// Revised returns the sites with changes.
func (s Sites) Revised(r Revision) Sites {
	revised := Sites{}
	for host, site := range s {
		revised[host] = site
		if site, ok := site.(Revisable); ok {
			revised[host] = site.Revised(r)
		}
	}
	return revised
}

// requestFor returns the request that a browser makes for a page.
func requestFor(u *url.URL) *http.Request {
	r := &http.Request{Method: http.MethodGet, URL: u, Host: u.Host, Header: http.Header{"Accept": {"text/html"}}}
	if u.Scheme == "https" {
		r.TLS = new(tls.ConnectionState)
	}
	return r
}

func (f *Folder) pathOf(name string) string { return filepath.Join(f.Dir, filepath.FromSlash(name)) }

// Body implements [Revisable].
func (f *Folder) Body(u *url.URL) (File, bool) {
	a := f.answer(requestFor(u))
	data, err := fs.ReadFile(f.files, a.file)
	if a.status != http.StatusOK || err != nil {
		return File{}, false
	}
	file := File{Path: f.pathOf(a.file), Data: data}
	inner, _ := within(f.Base, u.Path)
	isTarget := func(rule redirectRule) bool {
		return rule.status == http.StatusOK && rule.pattern.wide && f.find(rule.to) == a.file
	}
	file.ServesOthers = f.Fallback && a.file == f.find("/") || slices.ContainsFunc(f.redirects, isTarget)
	file.StandsIn = file.ServesOthers && f.find(inner) != a.file
	for _, coding := range []Coding{Brotli, Gzip} {
		if sibling := a.file + siblingExtensions[coding]; f.isFile(sibling) {
			file.Siblings = append(file.Siblings, f.pathOf(sibling))
		}
	}
	return file, true
}

// Headers implements [Revisable].
func (f *Folder) Headers(u *url.URL) File {
	file := File{Path: f.pathOf(headersFile)}
	file.Data, _ = readRules(f.files, headersFile) // it has been read before
	for _, rule := range f.headers {
		if rule.pattern.match(requestFor(u), f.Base) == nil {
			continue
		}
		file.Lines = append(file.Lines, rule.lines...)
		if rule.pattern.wide {
			file.WideLines = append(file.WideLines, rule.lines...)
		}
	}
	return file
}

// Revised implements [Revisable].
func (f *Folder) Revised(r Revision) http.Handler {
	revised := *f
	revised.revised = map[string][]byte{}
	for path, data := range r.Files {
		if name, err := filepath.Rel(f.Dir, path); err == nil && filepath.IsLocal(name) {
			revised.revised[filepath.ToSlash(name)] = data
		}
	}
	if data, ok := revised.revised[headersFile]; ok {
		revised.headers, _ = parseHeaders(data)
	}
	return &revised
}

// RecordedHeaders returns a response's Link headers and those of its 103 as a _headers file with one rule.
func RecordedHeaders(path string, links, earlyHints []string) File {
	file, text := File{Path: path, Recorded: true}, "/*\n"
	for i, value := range slices.Concat(links, earlyHints) {
		name := "Link"
		if i >= len(links) {
			name = EarlyHintsHeader
		}
		text += "  " + name + ": " + value + "\n"
		file.Lines = append(file.Lines, i+2)
	}
	file.Data = []byte(text)
	return file
}

// ParseHeaders returns what all the rules of a _headers file add, whatever their patterns.
func ParseHeaders(data []byte) http.Header {
	header := http.Header{}
	rules, _ := parseHeaders(data)
	for _, rule := range rules {
		for name, values := range rule.add {
			header[name] = append(header[name], values...)
		}
	}
	return header
}
