package ipc

import (
	"slices"
	"strings"
)

// This file turns HTML attributes into the fields of messages. Link headers have the same ones, so both sides need it.

var hintRels = []string{"dns-prefetch", "preconnect", "preload", "modulepreload", "subresource", "prefetch", "prerender"}

// Links returns a Link for each relation in the rel attribute that is a hint.
func Links(attribute func(name string) (value string, ok bool)) (links []*Link) {
	get := func(name string) string {
		value, _ := attribute(name)
		return value
	}
	rels := strings.Fields(strings.ToLower(get("rel")))
	for _, rel := range hintRels {
		if !slices.Contains(rels, rel) {
			continue
		}
		link := &Link{
			Rel: rel, Href: get("href"), As: get("as"), Type: get("type"), Media: get("media"), Integrity: get("integrity"),
			Fetchpriority: get("fetchpriority"), Imagesrcset: get("imagesrcset"), Imagesizes: get("imagesizes"),
			Referrerpolicy: get("referrerpolicy"), Nonce: get("nonce"),
		}
		if value, ok := attribute("crossorigin"); ok {
			link.Crossorigin = &value
		}
		links = append(links, link)
	}
	return links
}

// ParseCrossOrigin reads a crossorigin attribute, which is nil if absent. Some resources use CORS even then.
func ParseCrossOrigin(value *string, alwaysCORS bool) (Mode, Credentials) {
	switch {
	case value == nil && !alwaysCORS:
		return Mode_MODE_NO_CORS, Credentials_CREDENTIALS_INCLUDE
	case value != nil && strings.EqualFold(*value, "use-credentials"):
		return Mode_MODE_CORS, Credentials_CREDENTIALS_INCLUDE
	}
	return Mode_MODE_CORS, Credentials_CREDENTIALS_SAME_ORIGIN
}

// ParseFetchPriority reads a fetchpriority attribute.
func ParseFetchPriority(value string) FetchPriority {
	return FetchPriority(FetchPriority_value["FETCH_PRIORITY_"+strings.ToUpper(value)])
}

// MaxWaiting bounds the URLs that are listed for a page's rules that wait for the pointer. A renderer sends one more, to show that there are others.
const MaxWaiting = 500
