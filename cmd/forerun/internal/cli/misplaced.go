package cli

import (
	"fmt"
	"net/http"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file finds out why a folder's page misses its own files, where the cause is a flag that it lacks.

// maxAncestors is how far above a folder the top of its site is looked for.
const maxAncestors = 8

// noteMisplaced names the flag with which most of a page's missing files would be found, in a note and in its result.
// It returns "" if there is none.
func (h *hosting) noteMisplaced(page *result.Page, t target, sites lab.Sites) string {
	folder, _ := sites[t.host()].(*lab.Folder)
	if t.folder == "" || folder == nil {
		return ""
	}
	cured := map[string][]string{} // the paths, by the flag
	best, found := "", 0
	for _, r := range page.Requests() {
		u, err := weburl.Parse(r.Name)
		if err != nil || sites[u.Origin().Host] != folder {
			continue
		}
		if !isMissing(r) {
			found++
			continue
		}
		flag := h.flagFor(u.NetURL().Path, r.Destination == "document", folder)
		if flag == "" {
			continue
		}
		cured[flag] = append(cured[flag], u.Path())
		if len(cured[flag]) > len(cured[best]) {
			best = flag
		}
	}
	// Among many files that are found, one that is not is a broken link, whatever lies elsewhere under its name.
	if best == "" || len(cured[best])*4 < found-1 {
		return ""
	}
	paths := cured[best]
	text := fmt.Sprintf("%.200s is not found where the page asks for it: pass %s", paths[0], best)
	if len(paths) > 1 {
		text = fmt.Sprintf("%.200s and %d more of the page's own files are not found where it asks for them: pass %s", paths[0], len(paths)-1, best)
	}
	page.Notes = slices.Insert(slices.Clip(page.Notes), 0, result.Note{Text: text})
	return text
}

// isMissing also knows an asset for which a fallback has answered.
func isMissing(r result.Resource) bool {
	isAsset := slices.Contains([]string{"script", "style", "image", "font"}, r.Destination)
	return r.ResponseStatus == http.StatusNotFound || isAsset && strings.HasPrefix(r.Header.Get("Content-Type"), "text/html")
}

// flagFor returns the flag with which a folder would have a file for a URL's path, or "".
func (h *hosting) flagFor(urlPath string, isPage bool, folder *lab.Folder) string {
	urlPath = path.Clean(urlPath)
	if base := baseFor(urlPath, h.base, folder.Has); base != "" {
		return "--base " + base
	}
	if isPage && !h.spa && path.Ext(urlPath) == "" && folder.Has("/") {
		return "--spa, if the app's index.html is to answer for it"
	}
	dir := folder.Dir
	for range maxAncestors {
		dir = filepath.Join(dir, "..")
		has := func(urlPath string) bool {
			return path.Ext(urlPath) != "" && exists(filepath.Join(dir, filepath.FromSlash(urlPath)))
		}
		if has("/" + strings.TrimPrefix(urlPath, h.base)) {
			return "--root " + dir
		}
		if base := baseFor(urlPath, h.base, has); base != "" && holds(dir, filepath.Join(dir, "index.html")) {
			return "--root " + dir + " --base " + base
		}
	}
	return ""
}

// baseFor returns the shortest base but the present one under which a folder has a file for a path, or "".
func baseFor(urlPath, present string, has func(urlPath string) bool) string {
	for i, c := range urlPath {
		if c == '/' && urlPath[:i+1] != present && has(urlPath[i:]) {
			return urlPath[:i+1]
		}
	}
	return ""
}
