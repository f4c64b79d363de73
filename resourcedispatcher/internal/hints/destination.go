package hints

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/ipc"
)

// preloadable has the values of the as attribute.
var preloadable = map[string]ipc.Destination{
	"script": ipc.Destination_DESTINATION_SCRIPT,
	"style":  ipc.Destination_DESTINATION_STYLE,
	"image":  ipc.Destination_DESTINATION_IMAGE,
	"font":   ipc.Destination_DESTINATION_FONT,
	"track":  ipc.Destination_DESTINATION_TRACK,
	"fetch":  ipc.Destination_DESTINATION_EMPTY,
}

// asValue returns the as attribute that asks for a destination, or "" if it cannot be preloaded.
func asValue(destination ipc.Destination) string {
	for as, d := range preloadable {
		if d == destination {
			return as
		}
	}
	return ""
}

// guessAs suggests an as attribute by a file's extension.
func guessAs(file string) string {
	for as, extensions := range map[string]string{
		"script": ".js .mjs", "style": ".css", "font": ".woff2 .woff .ttf .otf", "fetch": ".json .wasm", "track": ".vtt",
		"image": ".png .jpg .jpeg .gif .webp .avif .svg",
	} {
		if slices.Contains(strings.Fields(extensions), strings.ToLower(path.Ext(file))) {
			return as
		}
	}
	return ""
}

// Destination returns what a preload, modulepreload or subresource hint fetches as. If that is nothing, it logs why.
func (l *Link) Destination() (destination ipc.Destination, ok bool) {
	as := strings.ToLower(l.Attrs.GetAs())
	switch {
	case l.Rel == Subresource:
		return ipc.Destination_DESTINATION_EMPTY, true
	case l.Rel == ModulePreload && (as == "" || as == "script"):
		return ipc.Destination_DESTINATION_SCRIPT, true
	case l.Rel == ModulePreload:
		l.Log(pagelog.HintIgnored{Reason: "modulepreload is for scripts", Fix: l.corrected(func(a *ipc.Link) { a.Rel = string(Preload) })})
		return 0, false
	}
	destination, ok = preloadable[as]
	if !ok {
		l.Log(l.badAs())
	}
	return destination, ok
}

func (l *Link) badAs() pagelog.HintIgnored {
	ignored := pagelog.HintIgnored{Reason: "a preload needs an as attribute"}
	if as := l.Attrs.GetAs(); as != "" {
		ignored.Reason = fmt.Sprintf("as=%.40q is not one of %s", as, strings.Join(slices.Sorted(maps.Keys(preloadable)), ", "))
	}
	if as := guessAs(l.URL.Path()); as != "" {
		ignored.Fix = l.corrected(func(a *ipc.Link) {
			a.As = as
			if a.Crossorigin == nil && (as == "font" || as == "fetch") {
				a.Crossorigin = new("")
			}
		})
	}
	return ignored
}
