package lab

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/idna"
)

// The headers of a _headers file that instruct the lab, and are not sent.
const (
	delayHeader      = "Lab-Delay"       // how long the server thinks, such as 200ms
	EarlyHintsHeader = "Lab-Early-Hints" // a Link to send in a 103 before that
)

// Hosting is what a static host lets its customers set. The zero value serves a folder at the top of its site.
type Hosting struct {
	// Base is the path that the folder is served under. Unless it is empty, it begins and ends with a slash.
	Base string

	// Fallback answers with index.html for a page that has no file, as a single-page app needs.
	Fallback bool

	NoCompression bool
}

// A Folder serves files as a static host does. It hides names that begin with a dot.
// Its fields must be set before the first request.
type Folder struct {
	Hosting

	// Dir is what the user calls the folder.
	Dir string

	// Page, if set, is a file that is served as HTML whatever its name.
	Page string

	// Warnings are about its rules.
	Warnings []Warning

	files     fs.FS
	headers   []headerRule
	redirects []redirectRule
	packed    *packedFiles      // which its revisions share
	revised   map[string][]byte // by name; they take the place of files
}

// NewFolder reads the _headers and _redirects files at the top of files, if there are any.
// It is up to files to keep links from leading out, as those of an [os.Root] do.
func NewFolder(files fs.FS) (*Folder, error) {
	headers, headersErr := readRules(files, headersFile)
	redirects, redirectsErr := readRules(files, redirectsFile)
	if err := cmp.Or(headersErr, redirectsErr); err != nil {
		return nil, err
	}
	f := &Folder{files: files, packed: new(packedFiles)}
	var aboutHeaders, aboutRedirects []Warning
	f.headers, aboutHeaders = parseHeaders(headers)
	f.redirects, aboutRedirects = parseRedirects(redirects)
	f.Warnings = slices.Concat(aboutHeaders, aboutRedirects)
	return f, nil
}

// hostNames allows underscores, as browsers do.
var hostNames = idna.New(idna.MapForLookup(), idna.StrictDomainName(false))

// Subfolders returns a site for each folder in files, as the host that it is named after. open returns the site for a folder's name.
func Subfolders(files fs.FS, open func(name string) (*Folder, error)) (Sites, error) {
	entries, err := fs.ReadDir(files, ".")
	if err != nil {
		return nil, err
	}
	sites := Sites{}
	for _, entry := range entries {
		name := entry.Name()
		host, notHost := hostNames.ToASCII(name)
		if info, err := fs.Stat(files, name); err != nil || !info.IsDir() || notHost != nil || name[0] == '.' || strings.ContainsAny(name, " :@%#?") {
			continue
		}
		if sites[host], err = open(name); err != nil {
			return nil, err
		}
	}
	return sites, nil
}

// An answer is a status with a file, or with the location of a redirect. It may have neither.
type answer struct {
	status         int
	file, location string
}

func (f *Folder) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !f.applyHeaders(w, r) {
		return
	}
	switch a := f.answer(r); {
	case a.location != "":
		w.Header().Set("Location", a.location)
		w.WriteHeader(a.status)
	case a.file != "":
		f.serveFile(w, r, a.file, a.status)
	case a.status == http.StatusBadGateway:
		http.Error(w, "the lab does not proxy to other hosts", a.status)
	default:
		http.NotFound(w, r)
	}
}

func (f *Folder) answer(r *http.Request) answer {
	inner, under := within(f.Base, r.URL.Path)
	a := answer{status: http.StatusOK}
	if under {
		a.file = f.find(inner)
	}
	rule, target := f.redirectFor(r, a.file != "")
	isIndex := a.file != "" && path.Base(a.file) == "index.html" && path.Dir("/"+a.file) == inner
	switch to, err := url.Parse(target); {
	case rule == nil && isIndex && !strings.HasSuffix(r.URL.Path, "/"):
		withSlash := url.URL{Path: r.URL.Path + "/", RawQuery: r.URL.RawQuery}
		return answer{status: http.StatusMovedPermanently, location: withSlash.String()}
	case rule == nil && a.file == "" && under && f.Fallback && asksForPage(r):
		a.file = f.find("/")
	case rule == nil:
	case rule.status/100 == 3:
		return answer{status: rule.status, location: target}
	case err != nil || to.Host != "":
		return answer{status: http.StatusBadGateway}
	default:
		rewritten, _ := within(f.Base, to.Path)
		a = answer{status: rule.status, file: f.find(rewritten)}
	}
	if a.file == "" {
		return answer{status: http.StatusNotFound, file: f.find("/404.html")}
	}
	return a
}

// within returns a URL's path without the base, and whether it lies under that. If not, it is returned as it is.
func within(base, urlPath string) (inner string, under bool) {
	rest, under := strings.CutPrefix(urlPath, strings.TrimSuffix(base, "/"))
	if !under || rest != "" && rest[0] != '/' {
		return urlPath, false
	}
	return cmp.Or(rest, "/"), true
}

// asksForPage tells an app's route from an asset that is missing.
func asksForPage(r *http.Request) bool {
	return strings.Contains(r.Header.Get("Accept"), "text/html") && r.Header.Get("Sec-Fetch-Dest") != "empty" || path.Ext(r.URL.Path) == ""
}

// applyHeaders reports false if the client gave up during the delay.
func (f *Folder) applyHeaders(w http.ResponseWriter, r *http.Request) bool {
	header := f.headersFor(r)
	if links := header[EarlyHintsHeader]; links != nil {
		w.Header()["Link"] = links
		w.WriteHeader(http.StatusEarlyHints)
		delete(w.Header(), "Link")
	}
	for name, values := range header {
		if name != delayHeader && name != EarlyHintsHeader {
			w.Header()[name] = values
		}
	}
	if delay, _ := time.ParseDuration(header.Get(delayHeader)); delay > 0 {
		select {
		case <-time.After(delay):
		case <-r.Context().Done():
			return false
		}
	}
	return true
}

// Has reports whether some file answers for a path within the folder.
func (f *Folder) Has(urlPath string) bool { return f.find(urlPath) != "" }

// find returns the file that answers for a path within the folder, or "".
func (f *Folder) find(urlPath string) string {
	name := strings.TrimPrefix(path.Clean("/"+urlPath), "/")
	hidden := slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool {
		return strings.HasPrefix(part, ".") && part != ".well-known" || strings.Contains(part, `\`)
	})
	if (hidden || name == headersFile || name == redirectsFile) && name != f.Page {
		return ""
	}
	for _, candidate := range []string{name, path.Join(name, "index.html"), path.Join(name, "index.htm"), name + ".html"} {
		if f.isFile(candidate) {
			return candidate
		}
	}
	return ""
}

func (f *Folder) isFile(name string) bool {
	info, err := fs.Stat(f.files, name)
	return err == nil && info.Mode().IsRegular()
}

// A content is a body to send. The caller must close it.
type content struct {
	io.ReadSeeker
	io.Closer
	size    int64
	version string // tells it from other bodies of its URL
	coding  Coding
}

func contentOf(data []byte, version string, coding Coding) content {
	return content{bytes.NewReader(data), io.NopCloser(nil), int64(len(data)), version, coding}
}

func (f *Folder) open(name string) (content, error) {
	if data, ok := f.revised[name]; ok {
		return contentOf(data, "revised", identity), nil
	}
	file, err := f.files.Open(name)
	if err != nil {
		return content{}, err
	}
	info, err := file.Stat()
	reader, seekable := file.(io.ReadSeeker)
	if err != nil || !seekable {
		file.Close()
		return content{}, cmp.Or(err, errors.ErrUnsupported)
	}
	version := fmt.Sprintf("%x-%x", max(info.ModTime().UnixMicro(), 0), info.Size())
	return content{reader, file, info.Size(), version, identity}, nil
}

func (f *Folder) typeOf(name string) string {
	if name == f.Page {
		return "text/html"
	}
	return ContentType(path.Ext(name))
}

func (f *Folder) serveFile(w http.ResponseWriter, r *http.Request, name string, status int) {
	h := w.Header()
	kind := cmp.Or(h.Get("Content-Type"), f.typeOf(name))
	var accepted []Coding
	if !f.NoCompression && Compressible(kind) && mayTransform(h) && r.Header.Get("Range") == "" {
		accepted = acceptedCodings(r.Header)
		h.Add("Vary", "Accept-Encoding")
	}
	body, err := f.openCoded(name, accepted)
	if err != nil {
		http.Error(w, "the file cannot be read", http.StatusForbidden)
		return
	}
	defer body.Close()
	if kind != "" {
		h.Set("Content-Type", kind)
	}
	if body.coding != identity {
		h.Set("Content-Encoding", string(body.coding))
		h.Set("Content-Length", strconv.FormatInt(body.size, 10))
	}
	if status != http.StatusOK {
		w.WriteHeader(status)
		_, _ = io.Copy(w, body)
		return
	}
	h.Set("Etag", cmp.Or(h.Get("Etag"), `"`+body.version+string(body.coding)+`"`))
	http.ServeContent(w, r, "", time.Time{}, body)
}
