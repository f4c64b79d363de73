package lab

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/idna"
)

// The headers of a _headers file that instruct the lab, and are not sent.
const (
	delayHeader      = "Lab-Delay"       // how long the server thinks, such as 200ms
	earlyHintsHeader = "Lab-Early-Hints" // a Link to send in a 103 before that
)

// A Folder serves files as a static host does. It compresses nothing, and hides names that begin with a dot.
type Folder struct {
	files     fs.FS
	headers   []headerRule
	redirects []redirectRule

	// Page, if set, is a file that is served as HTML whatever its name.
	Page string
}

// NewFolder reads the _headers and _redirects files at the top of files, if there are any.
// It is up to files to keep links from leading out, as those of an [os.Root] do.
func NewFolder(files fs.FS) (f *Folder, err error) {
	f = &Folder{files: files}
	if f.headers, err = readRules(files, "_headers", parseHeaders); err != nil {
		return nil, err
	}
	if f.redirects, err = readRules(files, "_redirects", parseRedirects); err != nil {
		return nil, err
	}
	return f, nil
}

// hostNames allows underscores, as browsers do.
var hostNames = idna.New(idna.MapForLookup(), idna.StrictDomainName(false))

// Subfolders returns a site for each folder in files, as the host that it is named after.
// sub gives the files of one, and may confine them further than [fs.Sub] does.
func Subfolders(files fs.FS, sub func(name string) (fs.FS, error)) (Sites, error) {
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
		site, err := sub(name)
		if err == nil {
			sites[host], err = NewFolder(site)
		}
		if err != nil {
			return nil, fmt.Errorf("%s/%w", name, err)
		}
	}
	return sites, nil
}

func (f *Folder) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !f.applyHeaders(w, r) {
		return
	}
	name, status := f.find(r.URL.Path), http.StatusOK
	if rule, target := f.redirectFor(r, name != ""); rule != nil {
		switch to, err := url.Parse(target); {
		case rule.status/100 == 3:
			w.Header().Set("Location", target)
			w.WriteHeader(rule.status)
			return
		case err != nil || to.Host != "":
			http.Error(w, "the lab does not proxy to other hosts", http.StatusBadGateway)
			return
		default:
			name, status = f.find(to.Path), rule.status
		}
	} else if path.Base(name) == "index.html" && path.Dir("/"+name) == r.URL.Path && r.URL.Path != "/" {
		w.Header().Set("Location", (&url.URL{Path: r.URL.Path + "/", RawQuery: r.URL.RawQuery}).String())
		w.WriteHeader(http.StatusMovedPermanently)
		return
	}
	if name == "" {
		name, status = f.find("/404.html"), http.StatusNotFound
	}
	f.serveFile(w, r, name, status)
}

// applyHeaders reports false if the client gave up during the delay.
func (f *Folder) applyHeaders(w http.ResponseWriter, r *http.Request) bool {
	header := f.headersFor(r)
	if links := header[earlyHintsHeader]; links != nil {
		w.Header()["Link"] = links
		w.WriteHeader(http.StatusEarlyHints)
		delete(w.Header(), "Link")
	}
	for name, values := range header {
		if name != delayHeader && name != earlyHintsHeader {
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

// find returns the file that answers for a URL's path, or "".
func (f *Folder) find(urlPath string) string {
	name := strings.TrimPrefix(path.Clean("/"+urlPath), "/")
	hidden := slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool {
		return strings.HasPrefix(part, ".") && part != ".well-known" || strings.Contains(part, `\`)
	})
	if (hidden || name == "_headers" || name == "_redirects") && name != f.Page {
		return ""
	}
	for _, candidate := range []string{name, path.Join(name, "index.html"), path.Join(name, "index.htm"), name + ".html"} {
		if info, err := fs.Stat(f.files, candidate); err == nil && info.Mode().IsRegular() {
			return candidate
		}
	}
	return ""
}

func (f *Folder) serveFile(w http.ResponseWriter, r *http.Request, name string, status int) {
	if name == "" {
		http.NotFound(w, r)
		return
	}
	file, err := f.files.Open(name)
	if err != nil {
		http.Error(w, "the file cannot be read", http.StatusForbidden)
		return
	}
	defer file.Close()
	kind := ContentType(path.Ext(name))
	if name == f.Page {
		kind = "text/html"
	}
	h := w.Header()
	kind = cmp.Or(h.Get("Content-Type"), kind)
	if kind != "" {
		h.Set("Content-Type", kind)
	}
	info, err := file.Stat()
	content, seekable := file.(io.ReadSeeker)
	if err != nil || !seekable || status != http.StatusOK {
		w.WriteHeader(status)
		_, _ = io.Copy(w, file)
		return
	}
	h.Set("Etag", cmp.Or(h.Get("Etag"), fmt.Sprintf(`"%x-%x"`, max(info.ModTime().UnixMicro(), 0), info.Size())))
	http.ServeContent(w, r, "", time.Time{}, content)
}

// ContentType returns that of the files with an extension, or "".
func ContentType(extension string) string { return contentTypes[strings.ToLower(extension)] }

// contentTypes is our own, so that results do not depend on the machine's list.
// Text has no charset, which leaves the choice to the file's own mark or <meta>.
var contentTypes = map[string]string{
	".html": "text/html", ".htm": "text/html", ".xhtml": "application/xhtml+xml", ".css": "text/css",
	".js": "text/javascript", ".mjs": "text/javascript", ".json": "application/json", ".map": "application/json",
	".webmanifest": "application/manifest+json", ".wasm": "application/wasm", ".xml": "application/xml",
	".txt": "text/plain", ".vtt": "text/vtt", ".pdf": "application/pdf",
	".svg": "image/svg+xml", ".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".gif": "image/gif",
	".webp": "image/webp", ".avif": "image/avif", ".ico": "image/x-icon",
	".woff2": "font/woff2", ".woff": "font/woff", ".ttf": "font/ttf", ".otf": "font/otf",
	".mp4": "video/mp4", ".webm": "video/webm", ".mp3": "audio/mpeg", ".ogg": "audio/ogg",
}
