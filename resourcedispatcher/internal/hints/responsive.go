package hints

import (
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// This file corrects the preload of a responsive image, for all viewports.

// maxBranches bounds the tags of a fix.
const maxBranches = 8

// passedOver is the verdict on an offer that a responsive image could have chosen, and did not.
func (o offer) passedOver(chosen Want) pagelog.HintMismatched {
	return pagelog.HintMismatched{
		Reason: "at this viewport the image chose " + chosen.URL.RequestURI() + ", so this candidate was not used",
		Fix:    o.fixForImage(chosen),
	}
}

// fixForImage returns a hint for each branch of the image, on a line of its own. Each has the media in which the image takes that branch.
func (o offer) fixForImage(w Want) string {
	branches := w.Image.GetBranches()
	if o.ForCache || len(branches) > maxBranches {
		return "" // a 103 can have neither media nor imagesrcset, and one candidate would be wrong for other viewports
	}
	var fixes, earlier []string
	for _, b := range branches {
		conditions := slices.Concat([]string{o.link.Attrs.GetMedia(), b.GetMedia()}, earlier)
		earlier = append(earlier, media.Not(b.GetMedia()))
		fixes = append(fixes, o.link.corrected(func(a *ipc.Link) {
			o.adapt(a, w)
			a.Media = media.All(conditions...)
			o.pointAt(a, b, w.Image.GetBase())
		}))
	}
	return strings.Join(fixes, "\n")
}

// pointAt gives a hint the candidates of a branch, which are relative to base.
func (o offer) pointAt(a *ipc.Link, b *ipc.ImageChoice_Branch, base string) {
	a.Href, a.Imagesrcset, a.Imagesizes = b.GetSrc(), b.GetSrcset(), b.GetSizes()
	first, candidates, described := a.GetHref(), 0, false
	for ref, descriptors := range media.Srcset(b.GetSrcset()) {
		if candidates == 0 {
			first = ref
		}
		candidates++
		described = described || descriptors != ""
	}
	switch {
	case candidates == 1 && !described:
		a.Href, a.Imagesrcset, a.Imagesizes = first, "", ""
	case candidates > 0 && !o.link.inHeader():
		a.Href = "" // which a browser without imagesrcset would fetch in vain
	case candidates > 0:
		a.Href = first // a header must have one
	}
	if page, err := weburl.Parse(base); err == nil {
		if u, err := page.Resolve(first); err == nil {
			a.Type = retyped("image", a.GetType(), o.URL.Path(), u.Path())
		}
	}
	if b.GetType() != "" {
		a.Type = b.GetType()
	}
}
