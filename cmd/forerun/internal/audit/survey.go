package audit

import (
	"bytes"
	"context"
	"slices"

	"github.com/PuerkitoBio/goquery"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/unsafelink"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/shaper"
)

const (
	// maxExplored bounds the linked pages that are loaded to find the one that a prefetch is for, and the pages that hints name.
	maxExplored = 5

	// maxHovered bounds the links that are priced for rules that wait for the pointer.
	maxHovered = 3
)

// A Survey is the first visit, which is the only one to a live site.
type Survey struct {
	Trace *trace.Trace
	Page  result.Page
	URL   string // where the page has sent its tab, or else its own

	// NextPages has, for the URL of each hint that is for later, the page that it is for.
	NextPages map[string]string
}

// Survey loads the page with no modelled link, and with explore set also the pages that its hints are for.
// next may name the one that prefetches are for. Each of the other devices gets a load too, since it may ask for other things.
// If the page sends its tab on, the bench is from then on about the page where that ends.
func (b *Bench) Survey(ctx context.Context, config browser.Config, explore bool, next string, others ...browser.Device) (s *Survey, err error) {
	seed := config.Network.Link.Seed
	config.Network.Link = shaper.Profile{}
	if !b.World.RealClock {
		config.Network.Link.Seed = ^seed // so that a URL with a random number shows as one
	}
	err = b.World.Play(ctx, config, func(ctx context.Context, config browser.Config) (err error) {
		s, err = b.surveyIn(ctx, config, explore, next, others)
		return err
	})
	if err == nil {
		b.URL = s.URL
	}
	return s, err
}

func (b *Bench) surveyIn(ctx context.Context, config browser.Config, explore bool, next string, others []browser.Device) (*Survey, error) {
	tape := trace.TapeOn(config.Network.Log)
	config.Network.Log = tape.Log
	config.Network.LogBodies = true
	instance, err := b.newBrowser(config)
	if err != nil {
		return nil, err
	}
	defer instance.Close()
	tab := instance.NewTab()
	page, err := b.visit(ctx, tab, b.URL, longTail, always)
	if err != nil {
		return nil, err
	}
	s := &Survey{URL: b.URL, Page: page, NextPages: map[string]string{}}
	if tab.Page().From() != nil {
		s.URL = page.Navigation.Name
	}
	for _, config.Device = range others {
		if _, err := b.loadIn(ctx, config, &Trial{watch: always, mayFail: explore}, longTail); err != nil {
			return nil, err
		}
	}
	if explore {
		visited := map[string][]result.Resource{}
		s.explore(linksOf(tape.Trace(), page.URL), next, b.SignedIn, func(url string) []result.Resource {
			if _, seen := visited[url]; !seen {
				later, _ := b.visit(ctx, tab, url, longTail, nil) // one that fails uses nothing
				visited[url] = append(later.Resources, later.Navigation.Resource)
			}
			return visited[url]
		})
	}
	s.Trace = tape.Trace()
	return s, context.Cause(ctx)
}

// explore finds the next pages. visit returns what a page fetches.
func (s *Survey) explore(links []string, next string, signedIn bool, visit func(url string) []result.Resource) {
	try := func(h result.Hint, pages ...string) {
		i := slices.IndexFunc(pages, func(url string) bool { return find(visit(url), h.URL) != nil })
		if i >= 0 {
			s.NextPages[h.URL] = pages[i]
		}
	}
	if next != "" {
		links = []string{next}
	}
	named := 0
	for _, h := range s.Page.Hints {
		if !ForLater(h) || h.Verdict == result.Ignored || h.Verdict == result.Failed || h.Warning != "" {
			continue
		}
		fetched := find(s.Page.Resources, h.URL)
		switch {
		case fetched != nil && !mimetype.IsHTML(mimetype.Parse(fetched.Header.Get("Content-Type")).Essence):
			try(h, links...)
		case named < maxExplored || h.URL == next:
			named++
			try(h, h.URL)
		}
	}
	hovered := 0
	for _, h := range s.Page.Waiting {
		u, err := weburl.Parse(h.URL)
		harmless := err == nil && !signedIn && h.Warning == "" && isPlainPage(u, s.Page.URL)
		if h.Href != "" && (h.URL == next || harmless && hovered < maxHovered) {
			hovered++
			try(h, h.URL)
		}
	}
}

// isPlainPage reports whether a URL is another of a page's own origin that is safe to visit. One with a query may do something.
func isPlainPage(u *weburl.URL, page string) bool {
	return u.Origin().String() == originOf(page) && u.Public() != page && u.RequestURI() == u.Path()
}

// linksOf returns the first few other pages of its own origin that a page links to, and that are safe to visit.
func linksOf(t *trace.Trace, page string) (links []string) {
	i := slices.IndexFunc(t.Exchanges, func(x *trace.Exchange) bool { return x.URL == page && x.Body != nil })
	base, err := weburl.Parse(page)
	if i < 0 || err != nil {
		return nil
	}
	document, err := goquery.NewDocumentFromReader(bytes.NewReader(t.Exchanges[i].Body))
	if err != nil {
		return nil
	}
	for _, a := range document.Find("a[href]:not([download],[rel~=nofollow])").EachIter() {
		u, err := base.Resolve(a.AttrOr("href", ""))
		if err == nil && isPlainPage(u, page) && !unsafelink.SeemsToAct(u, a.Text()) && !slices.Contains(links, u.Public()) {
			links = append(links, u.Public())
		}
	}
	return links[:min(len(links), maxExplored)]
}
