package audit

import (
	"bytes"
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file finds the texts that a page's responses come from.

// A source is a file that can be edited for a trial.
type source struct {
	lab.File
	text *patch.Text

	// editable says that it is the user's to change. name is then its path within the folder that a patch is for, if there is one.
	editable bool
	name     string
}

type (
	document struct {
		*source
		*patch.Document
	}
	sheet struct {
		*source
		*patch.Sheet
	}
	headers struct {
		*source
		*patch.Headers
	}
)

// sources reads each once.
type sources struct {
	world  *replay.World
	page   result.Page
	folder string

	main *document // nil if the page comes from no file

	byPath    map[string]*source
	documents map[string]*document // by URL
	sheets    map[string]*sheet    // likewise

	// repacked has the files that may be edited and that the lab does not compress itself. All trials get them through the lab's compressor,
	// or the difference between that and their own would count as the effect of an edit.
	repacked map[string][]byte
}

func newSources(world *replay.World, page result.Page, folder string) *sources {
	s := &sources{
		world: world, page: page, folder: folder,
		byPath: map[string]*source{}, documents: map[string]*document{}, sheets: map[string]*sheet{}, repacked: map[string][]byte{},
	}
	repack := func(from *source) {
		if from.Recorded || from.Siblings != nil {
			s.repacked[from.Path] = from.Data
		}
	}
	s.main = s.document(page.URL)
	if s.main != nil {
		repack(s.main.source)
	}
	for _, found := range s.sheetsOf(page) {
		if found.editable && bytes.Contains(found.Data, []byte("@font-face")) {
			repack(found.source)
		}
	}
	return s
}

// site returns nil if no files stand behind a URL.
func (s *sources) site(url string) (lab.Revisable, *weburl.URL) {
	u, err := weburl.Parse(url)
	if err != nil {
		return nil, nil
	}
	return s.world.Site(u.Origin().Host), u
}

func (s *sources) open(file lab.File, u *weburl.URL) *source {
	if known := s.byPath[file.Path]; known != nil {
		return known
	}
	opened := &source{File: file, text: patch.NewText(file.Data)}
	if s.folder == "" {
		opened.editable = u.Origin().SameSite(parseOrigin(s.page.URL))
	} else if !file.Recorded {
		opened.name = nameWithin(s.folder, file.Path)
		opened.editable = opened.name != ""
	}
	s.byPath[file.Path] = opened
	return opened
}

// nameWithin returns the path of a file within a folder, with slashes, or "" if it is not there.
// It follows links as far as they stay within the folder, since patch refuses to edit one.
func nameWithin(folder, file string) string {
	realFolder, folderErr := filepath.EvalSymlinks(folder)
	realFile, fileErr := filepath.EvalSymlinks(file)
	name, err := filepath.Rel(realFolder, realFile)
	if cmp.Or(folderErr, fileErr, err) != nil || !filepath.IsLocal(name) {
		name, err = filepath.Rel(folder, file)
	}
	if err != nil || !filepath.IsLocal(name) {
		return ""
	}
	return filepath.ToSlash(name)
}

// body returns nil if there is no file.
func (s *sources) body(url string) (*source, *weburl.URL) {
	site, u := s.site(url)
	if site == nil {
		return nil, nil
	}
	file, ok := site.Body(u.NetURL())
	if !ok {
		return nil, nil
	}
	return s.open(file, u), u
}

// document returns nil if there is no file.
func (s *sources) document(url string) *document {
	if d, known := s.documents[url]; known {
		return d
	}
	s.documents[url] = nil
	if from, u := s.body(url); from != nil {
		response := cmp.Or(find(s.page.Resources, url), &s.page.Navigation.Resource)
		label := mimetype.FromHeader(response.Header["Content-Type"]).Charset()
		s.documents[url] = &document{from, patch.NewDocument(from.text, u, label)}
	}
	return s.documents[url]
}

// sheet returns nil if there is no file.
func (s *sources) sheet(url string) *sheet {
	if found, known := s.sheets[url]; known {
		return found
	}
	s.sheets[url] = nil
	if from, u := s.body(url); from != nil {
		s.sheets[url] = &sheet{from, patch.NewSheet(from.text, u)}
	}
	return s.sheets[url]
}

// sheetsOf returns the style elements of the main document, and the stylesheets that a page has fetched.
// It leaves out those that must keep their hash.
func (s *sources) sheetsOf(p result.Page) (sheets []*sheet) {
	if s.main != nil && !strings.Contains(p.Navigation.Header.Get("Content-Security-Policy")+s.main.Policies(), "'sha") {
		for _, inline := range s.main.Sheets {
			sheets = append(sheets, &sheet{s.main.source, inline})
		}
	}
	for _, r := range p.Resources {
		if r.Destination != "style" || r.Integrity != "" {
			continue
		}
		if found := s.sheet(r.Name); found != nil && !slices.Contains(sheets, found) {
			sheets = append(sheets, found)
		}
	}
	return sheets
}

// headers returns nil if there are none to edit.
func (s *sources) headers(url string) *headers {
	site, u := s.site(url)
	if site == nil {
		return nil
	}
	file := site.Headers(u.NetURL())
	if file.Path == "" {
		return nil
	}
	from := s.open(file, u)
	return &headers{from, patch.NewHeaders(from.text, u, file.Lines)}
}

// edited returns the contents of the files that some changes touch.
func edited(changes []*Change) map[*source][]byte {
	edits := map[*source][]patch.Edit{}
	for _, c := range changes {
		for _, e := range c.edits {
			edits[e.source] = append(edits[e.source], e.Edit)
		}
	}
	contents := map[*source][]byte{}
	for from, all := range edits {
		contents[from] = from.text.Apply(all...)
	}
	return contents
}

func (s *sources) revision(changes []*Change) lab.Revision {
	files := maps.Clone(s.repacked)
	for from, data := range edited(changes) {
		files[from.Path] = data
	}
	return lab.Revision{Files: files}
}
