package hints

import (
	"path"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/contenthash"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// This file finds the requests whose URLs suggest that a preload was meant for them.

const (
	// maxRelatives bounds the preloads and the requests of one family that are compared.
	maxRelatives = 32

	// longestURL bounds those that are compared.
	longestURL = 2000
)

// A family is what all URLs of one file have in common.
type family struct {
	destination ipc.Destination
	firstWord   string
}

func familyOf(w Want) family {
	name := path.Base(w.URL.Path())
	if i := strings.IndexAny(name, contenthash.Separators); i > 0 {
		name = name[:i]
	}
	return family{w.Destination, name}
}

// relatives are the preloads and the requests of one family.
type relatives struct {
	offers   []offer
	requests []Want
}

func (r *relatives) addOffer(o offer) {
	if len(r.offers) == maxRelatives {
		return
	}
	r.offers = append(r.offers, o)
	for _, w := range r.requests {
		o.logIfNear(w)
	}
}

func (r *relatives) addRequest(w Want) {
	if len(r.requests) == maxRelatives {
		return
	}
	r.requests = append(r.requests, w)
	for _, o := range r.offers {
		o.logIfNear(w)
	}
}

func (o offer) logIfNear(w Want) {
	difference := differenceOf(o.URL, w.URL, w.Destination)
	if difference == "" {
		return
	}
	event := pagelog.HintNearlyMatched{URL: w.URL.Public(), Difference: difference}
	switch {
	case !w.Preloadable():
	case w.Image != nil:
		event.Fix = o.fixForImage(w)
	default:
		event.Fix = o.link.corrected(func(a *ipc.Link) {
			o.adapt(a, w)
			a.Href = o.link.refTo(w.URL)
			a.Imagesrcset, a.Imagesizes = "", "" // the request has no such choice, so they would override the href
			a.Type = retyped(a.GetAs(), a.GetType(), o.URL.Path(), w.URL.Path())
		})
	}
	o.link.Log(event)
}

// retyped returns the type attribute for a hint whose path changes.
func retyped(as, kind, from, to string) string {
	extension := strings.ToLower(path.Ext(to))
	if kind == "" || strings.EqualFold(path.Ext(from), extension) {
		return kind
	}
	kind = as + "/" + strings.NewReplacer(".", "", "jpg", "jpeg", "svg", "svg+xml").Replace(extension)
	if !media.Supports(as, kind) {
		return ""
	}
	return kind
}

// differenceOf returns "" for URLs that are the same, or seem to be those of different files.
func differenceOf(hinted, asked *weburl.URL, destination ipc.Destination) pagelog.Difference {
	a, b := hinted.Path(), asked.Path()
	switch {
	case max(len(hinted.String()), len(asked.String())) > longestURL:
	case !hinted.Origin().Same(asked.Origin()):
		if path.Ext(a) != "" && (strings.HasSuffix(a, b) || strings.HasSuffix(b, a)) {
			return pagelog.OtherHost
		}
	case a == b:
		if differsOnlyInOptions(hinted, asked) {
			return pagelog.OtherQuery
		}
	case path.Dir(a) != path.Dir(b):
	case path.Ext(a) == path.Ext(b):
		if contenthash.OnlyDifference(contenthash.Stem(a), contenthash.Stem(b)) {
			return pagelog.OtherHash
		}
	case destination == ipc.Destination_DESTINATION_IMAGE || destination == ipc.Destination_DESTINATION_FONT:
		a, b := contenthash.Stem(a), contenthash.Stem(b)
		if a == b || contenthash.Stem(a) == b || a == contenthash.Stem(b) || contenthash.OnlyDifference(a, b) { // hero.jpg may have become hero.jpg.webp
			return pagelog.OtherFormat
		}
	}
	return ""
}

// differsOnlyInOptions is for URLs with one path. Where that is an endpoint and no file, its query may name the file.
func differsOnlyInOptions(a, b *weburl.URL) bool {
	if a.RequestURI() == b.RequestURI() {
		return false
	}
	first, second := a.NetURL().Query(), b.NetURL().Query()
	if slices.ContainsFunc([]string{"id", "page", "p", "offset", "cursor"}, func(name string) bool { return first.Get(name) != second.Get(name) }) {
		return false // each value names something else
	}
	if guessAs(a.Path()) != "" {
		return true
	}
	shared := len(first) == 0 || len(second) == 0
	for name, values := range first {
		same := slices.Equal(values, second[name])
		if !same && second.Has(name) && guessAs(values[0]) != "" {
			return false
		}
		shared = shared || same
	}
	return shared || len(first) == 1 && len(second) == 1 && (first.Has("v") || first.Has("ver") || first.Has("version"))
}
