package cli

import (
	"fmt"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A locator finds the URLs of what a journey opens.
type locator struct {
	*hosting

	// served is the command's target if it has one, and else the first thing that is opened from a folder.
	served target
	fixed  bool // it is the command's

	// otherSide is the origin of the other side of a diff. Its URLs stand for the target's own.
	otherSide origin.Origin
}

// locate is a [journey.Parser]'s. It leaves alone what reads as an address, even if there is a folder of that name.
func (l *locator) locate(text string) (*weburl.URL, error) {
	address, _, notAddress := weburl.ParseTyped(text)
	switch {
	case l.fixed && strings.HasPrefix(text, "/"):
		return l.pageOf(l.served, text)
	case l.fixed && notAddress == nil && address.Origin().Same(l.otherSide):
		return l.served.url.Resolve(address.RequestURI() + address.Parts()["hash"])
	}
	isLocal := exists(text) && (notAddress != nil || pageFile.MatchString(text) && !strings.Contains(text, "/"))
	isFromRoot := l.root != "" && (notAddress != nil || l.served.url == nil)
	if !isLocal && !isFromRoot {
		return nil, nil
	}
	t, err := l.target(text)
	switch {
	case err != nil:
		return nil, err
	case l.served.url == nil:
		l.served = t
	case l.served.folder == "":
		return nil, fmt.Errorf("the target is no folder, so %s cannot be served with it", text)
	case !sameFile(t.folder, l.served.folder):
		return nil, fmt.Errorf("a journey is served from one folder, and has opened %s already: pass --root with a folder that holds both", l.served.folder)
	}
	return t.url, nil
}

// pageOf returns the URL of a path on a target's site. For a folder the path may have the base, or leave it out.
func (h *hosting) pageOf(t target, path string) (*weburl.URL, error) {
	if t.folder != "" {
		path = h.underBase(path)
	}
	return t.url.Resolve(path)
}

// underBase takes a path that begins with a slash.
func (h *hosting) underBase(path string) string {
	if strings.HasPrefix(path, h.base) {
		return path
	}
	return h.base + path[1:]
}
