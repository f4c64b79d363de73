package cli

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/testpages"
)

// hosting are the flags that say how folders are served.
type hosting struct {
	site, root, base   string
	spa, noCompression bool

	*warnings
}

// register leaves out --root, which is only for commands that have a target.
func (h *hosting) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&h.base, "base", "/", "serve the folder under this `PATH`, such as /app/")
	f.BoolVar(&h.spa, "spa", false, "answer with the folder's index.html for a page that has no file, as a single-page app needs")
	f.BoolVar(&h.noCompression, "no-compression", false, "serve folders without brotli or gzip")
	f.StringVar(&h.site, "site", "", "serve each subfolder of `DIR` as the host that it is named after")
	_ = cmd.MarkFlagDirname("site")
	h.warnings = &warnings{cmd: cmd}
}

// checkHosting also gives the base its slashes.
func (h *hosting) checkHosting() error {
	if strings.ContainsAny(h.base, `?#\`) || strings.Contains(h.base, "://") {
		return fmt.Errorf("--base %s: want a path, such as /app/", h.base)
	}
	h.base = strings.TrimSuffix(path.Clean("/"+h.base), "/") + "/"
	if h.root == "" {
		return nil
	}
	info, err := os.Stat(h.root)
	if err != nil {
		return fmt.Errorf("--root: %w", plainPathError(err))
	}
	if !info.IsDir() {
		return fmt.Errorf("--root: %s is not a folder", h.root)
	}
	return nil
}

// target is parseTarget under the flags.
func (h *hosting) target(text string) (target, error) {
	if h.root != "" {
		return h.targetInRoot(text)
	}
	t, err := parseTarget(text)
	switch {
	case err != nil:
	case t.folder != "":
		t.url, err = localURL(h.base, t.page)
	case h.base != "/" || h.spa:
		err = errors.New("--base and --spa are for a folder: name one as the target, or with --root")
	}
	return t, err
}

// targetInRoot takes a file or folder within the root, a path on its site, or a URL, whose host the root is then served as.
func (h *hosting) targetInRoot(text string) (t target, err error) {
	if inRoot := filepath.Join(h.root, text); !exists(text) && filepath.IsLocal(text) && exists(inRoot) {
		text = inRoot
	}
	name, inside := relativeTo(h.root, text)
	if !inside && strings.HasPrefix(text, "/") && (text == "/" || !exists(text)) {
		text = "https://" + lab.DefaultHost + h.underBase(text)
	}
	t, err = parseTarget(text)
	switch {
	case err != nil || t.builtIn:
		return t, err
	case t.folder == "":
		t.url, t.guessed = servable(t.url), false
	case !inside:
		return t, fmt.Errorf("%s is not within --root %s", text, h.root)
	case t.page != "":
		t.page = name
		t.url, err = localURL(h.base, name)
	default:
		t.url, err = localURL(h.base, path.Join(name, "index.html"))
	}
	t.folder = h.root
	return t, err
}

// servable moves a URL to the default host if the lab cannot stand in for its own, which a development server's sitemap may name.
func servable(u *weburl.URL) *weburl.URL {
	host := u.Origin().Host
	if _, literal := origin.Literal(host); literal || origin.IsLocalhost(host) || u.NetURL().Port() != "" {
		return u.With("port", "").With("hostname", lab.DefaultHost).WithScheme("https")
	}
	return u
}

// relativeTo returns the path of a file within a folder, with slashes, and whether it is there.
func relativeTo(folder, file string) (name string, inside bool) {
	resolve := func(name string) string {
		name, _ = filepath.Abs(name)
		name, _ = filepath.EvalSymlinks(name) // what is missing becomes empty
		return name
	}
	name, err := filepath.Rel(resolve(folder), resolve(file))
	return filepath.ToSlash(name), err == nil && folder != "" && file != "" && exists(file) && filepath.IsLocal(name)
}

// holds reports whether a file lies within a folder.
func holds(folder, file string) bool {
	name, inside := relativeTo(folder, file)
	return inside && name != "."
}

func sameFile(a, b string) bool {
	name, _ := relativeTo(a, b)
	return name == "."
}

// fileFor returns the file in the root that a URL stands for, or "".
func (h *hosting) fileFor(url string) string {
	u, err := weburl.Parse(url)
	if err != nil || !u.IsHTTP() {
		return ""
	}
	file := filepath.Join(h.root, filepath.FromSlash(strings.TrimPrefix(u.NetURL().Path, h.base)))
	if !holds(h.root, file) {
		return ""
	}
	return file
}

// sites returns the hosts of --site, and the target's folder as its own. Both may be absent. The caller must call closeAll.
func (h *hosting) sites(t target) (sites lab.Sites, closeAll func(), err error) {
	open := &folders{hosting: h}
	if sites, err = open.sites(t); err != nil {
		open.close()
		return nil, nil, err
	}
	return sites, open.close, nil
}

// folders opens folders for the lab, each so that no link can lead out of it.
type folders struct {
	*hosting
	roots []*os.Root
}

func (f *folders) open(dir string) (*lab.Folder, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, plainPathError(err)
	}
	f.roots = append(f.roots, root)
	prefix := filepath.Clean(dir) + string(filepath.Separator)
	folder, err := lab.NewFolder(root.FS())
	if err != nil {
		return nil, fmt.Errorf("%s%w", prefix, err)
	}
	for _, warning := range folder.Warnings {
		f.warn(prefix + warning.String())
	}
	folder.Dir, folder.NoCompression = dir, f.noCompression
	return folder, nil
}

func (f *folders) close() {
	for _, root := range f.roots {
		root.Close()
	}
}

func (f *folders) sites(t target) (lab.Sites, error) {
	sites, err := f.hosts()
	if err != nil {
		return nil, fmt.Errorf("--site: %w", err)
	}
	if t.builtIn {
		maps.Copy(sites, testpages.Average())
	}
	if t.folder == "" {
		return sites, nil
	}
	folder, err := f.open(t.folder)
	if err != nil {
		return nil, err
	}
	folder.Page, folder.Base, folder.Fallback = t.page, f.base, f.spa
	sites[t.host()] = folder
	if sites[lab.DefaultHost] == nil {
		sites[lab.DefaultHost] = folder
	}
	return sites, nil
}

// hosts returns those of --site. The folder of one may be a link to elsewhere.
func (f *folders) hosts() (lab.Sites, error) {
	if f.site == "" {
		return lab.Sites{}, nil
	}
	if _, err := os.ReadDir(f.site); err != nil {
		return nil, plainPathError(err)
	}
	sites, err := lab.Subfolders(os.DirFS(f.site), func(name string) (*lab.Folder, error) { return f.open(filepath.Join(f.site, name)) })
	if err == nil && len(sites) == 0 {
		err = fmt.Errorf("%s has no subfolder that is named like a host, such as %s", f.site, lab.DefaultHost)
	}
	return sites, err
}
