package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/resourcedispatcher"
	"github.com/forerun-project/forerun/testpages"
)

// A target is something to load.
type target struct {
	url *weburl.URL

	guessed bool // https was our choice, so http is tried if nothing speaks it

	builtIn bool // the average page

	// For a file or folder.
	folder string
	page   string // the file's path within that, with slashes, if one was given
}

// host is the name under which its folder is served.
func (t target) host() string {
	if t.url == nil {
		return lab.DefaultHost
	}
	return t.url.Origin().Host
}

var pageFile = regexp.MustCompile(`(?i)\.(x?html?)$`)

// parseTarget reads a URL, a file or folder, or a host as people type it.
func parseTarget(text string) (target, error) {
	if text == "builtin:average" {
		u, err := weburl.Parse(testpages.AverageURL)
		return target{url: u, builtIn: true}, err
	}
	if strings.HasPrefix(strings.ToLower(text), "file:") {
		u, err := url.Parse(text)
		if err != nil {
			return target{}, err
		}
		return localTarget(filepath.FromSlash(u.Path))
	}
	if _, err := os.Stat(text); !errors.Is(err, fs.ErrNotExist) && !strings.Contains(text, "://") {
		return localTarget(text)
	}
	text = strings.TrimSpace(text)
	shown := text
	if strings.Contains(text, "@") {
		shown = "the target" // it may hold a password
	}
	authority, _, _ := strings.Cut(text, "/")
	switch u, guessed, err := weburl.ParseTyped(text); {
	case text == "":
		return target{}, errors.New("the target is empty")
	case errors.Is(err, weburl.ErrNoAddress), pageFile.MatchString(authority):
		return target{}, fmt.Errorf("%s is no file or folder, nor a URL", shown)
	case err != nil:
		return target{}, fmt.Errorf("%s is not a valid URL: %w", shown, err)
	case !u.IsHTTP():
		return target{}, fmt.Errorf("cannot load %s: URLs; use http or https", u.Scheme())
	default:
		return target{url: u, guessed: guessed}, nil
	}
}

func localTarget(name string) (t target, err error) {
	info, err := os.Stat(name)
	if err != nil {
		return t, plainPathError(err)
	}
	page := name
	t.folder = name
	if info.IsDir() {
		page = filepath.Join(name, "index.html")
		if !exists(page) && exists(strings.TrimSuffix(page, "l")) {
			page = strings.TrimSuffix(page, "l")
		}
		if !exists(page) && exists(filepath.Join(name, "_redirects")) {
			page = "" // a rule may lead on from /
		} else if !exists(page) {
			return t, fmt.Errorf("%s has no index.html: name an HTML file in it, or use --site if its subfolders are hosts", name)
		}
	} else {
		resolved, err := filepath.EvalSymlinks(name)
		if err != nil {
			return t, plainPathError(err)
		}
		t.folder, t.page = filepath.Dir(resolved), filepath.Base(resolved)
	}
	if target, err := os.Readlink(page); err == nil && info.IsDir() && !filepath.IsLocal(target) {
		return t, fmt.Errorf("%s is a link that leads out of its folder, and the lab serves no such link: load %s itself", page, page)
	}
	if page != "" {
		if err := checkPageFile(page); err != nil {
			return t, err
		}
	}
	t.url, err = localURL("/", t.page)
	return t, err
}

// localURL returns that of a file or subfolder in a folder that is served under base.
func localURL(base, name string) (*weburl.URL, error) {
	if path.Base(name) == "index.html" {
		name = strings.TrimSuffix(name, "index.html")
	}
	u := url.URL{Scheme: "https", Host: lab.DefaultHost, Path: base + name}
	return weburl.Parse(u.String())
}

func exists(name string) bool {
	_, err := os.Stat(name)
	return err == nil
}

func checkPageFile(name string) error {
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", name)
	}
	f, err := os.Open(name)
	if err != nil {
		return plainPathError(err)
	}
	defer f.Close()
	start, err := io.ReadAll(io.LimitReader(f, 1024))
	switch {
	case err != nil:
		return plainPathError(err)
	case len(start) == 0:
		return fmt.Errorf("%s is empty", name)
	case resourcedispatcher.LooksBinary(start):
		return fmt.Errorf("%s is a binary file, not HTML", name)
	}
	return nil
}

// plainPathError drops the name of the system call.
func plainPathError(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w", failure.Path, failure.Err)
	}
	return err
}
