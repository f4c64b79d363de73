package lab

import (
	"io/fs"
	"iter"
	"net/url"
	"path"
	"slices"
	"strings"
)

// This file compresses before a load begins. On the virtual clock that work takes no time, and on the real one it would.

// maxAhead bounds the bytes that are compressed for a page that may never ask for them.
const maxAhead = 32 << 20

// CompressAhead compresses a page of one of the sites, and the files that it seems to lead to.
// Those are the ones that it names, directly or through others, and the scripts beside a script, whose names a bundler's loader computes.
func (s Sites) CompressAhead(page *url.URL) {
	w := &walk{sites: s, seen: map[place]bool{}, room: maxAhead}
	if f := s.folder(page); f != nil {
		w.page = page
		w.add(place{f, f.answer(requestFor(page)).file}, page)
	}
	for len(w.queue) > 0 && w.room > 0 {
		next := w.queue[0]
		w.queue = w.queue[1:]
		w.visit(next)
	}
}

func (s Sites) folder(u *url.URL) *Folder {
	f, _ := s[canonical(u.Hostname())].(*Folder)
	return f
}

// A place is a file of a folder.
type place struct {
	folder *Folder
	name   string
}

type reference struct {
	place
	url *url.URL
}

type walk struct {
	sites Sites
	page  *url.URL
	queue []reference
	seen  map[place]bool
	room  int
}

func (w *walk) add(p place, u *url.URL) {
	if p.name != "" && !w.seen[p] && !p.folder.NoCompression {
		w.seen[p] = true
		w.queue = append(w.queue, reference{p, u})
	}
}

func (w *walk) visit(r reference) {
	body, err := r.folder.openCoded(r.name, []Coding{Brotli, Gzip})
	if err != nil {
		return // a request for it will say so
	}
	body.Close()
	if body.size > maxAhead {
		return
	}
	text, _ := fs.ReadFile(r.folder.files, r.name)
	w.room -= len(text)
	for ref := range assetNames(string(text)) {
		w.follow(r.url, ref)
		w.follow(w.page, ref)
	}
	if directory := (place{r.folder, path.Dir(r.name)}); isScript(r.name) && !w.seen[directory] {
		w.seen[directory] = true
		entries, _ := fs.ReadDir(r.folder.files, directory.name)
		for _, entry := range entries {
			if isScript(entry.Name()) {
				w.follow(r.url, "./"+url.PathEscape(entry.Name()))
			}
		}
	}
}

func (w *walk) follow(base *url.URL, ref string) {
	u, err := base.Parse(ref)
	if err != nil {
		return
	}
	if f := w.sites.folder(u); f != nil {
		inner, _ := within(f.Base, u.Path)
		w.add(place{f, f.find(inner)}, u)
	}
}

func isScript(name string) bool { return ContentType(path.Ext(name)) == "text/javascript" }

// assetNames yields the words of a text that end as the names of compressible files do. It leaves out pages and source maps.
func assetNames(text string) iter.Seq[string] {
	isDelimiter := func(r rune) bool { return r <= ' ' || strings.ContainsRune("\"'`()<>=,;?#", r) }
	return func(yield func(string) bool) {
		for word := range strings.FieldsFuncSeq(text, isDelimiter) {
			extension := path.Ext(word)
			kind := ContentType(extension)
			wanted := kind != "" && !slices.Contains([]string{".html", ".htm", ".map"}, extension) && Compressible(kind)
			if wanted && !yield(word) {
				return
			}
		}
	}
}
