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
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/shaper"
)

// maxExplored bounds the linked pages that are loaded to find the one that a prefetch is for.
const maxExplored = 5

// A Survey is the one visit to the real site.
type Survey struct {
	Trace *trace.Trace
	URL   string // where the page has sent its tab, or else its own

	// NextPages has, for the URL of each hint that is for later, the page that it is for.
	NextPages map[string]string
}

// Survey loads the page with no modelled link, and with explore set also the pages that its hints are for.
// next may name the one that prefetches are for. Each of the other devices gets a load too, since it may ask for other things.
// If the page sends its tab on, the bench is from then on about the page where that ends.
func (b *Bench) Survey(ctx context.Context, config browser.Config, explore bool, next string, others ...browser.Device) (s *Survey, err error) {
	config.Network.Link = shaper.Profile{}
	err = b.play(ctx, config, func(ctx context.Context, config browser.Config) (err error) {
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
	s := &Survey{URL: b.URL, NextPages: map[string]string{}}
	if tab.Page().From() != nil {
		s.URL = page.Navigation.Name
	}
	for _, config.Device = range others {
		if _, err := b.loadIn(ctx, config, new(Trial), longTail); err != nil {
			return nil, err
		}
	}
	uses := map[string][]result.Resource{}
	visit := func(url string) []result.Resource {
		if _, seen := uses[url]; !seen {
			later, _ := b.visit(ctx, tab, url, longTail, nil) // one that fails uses nothing
			uses[url] = append(later.Resources, later.Navigation.Resource)
		}
		return uses[url]
	}
	links := linksOf(tape.Trace(), page.URL)
	for _, h := range page.Hints {
		if !explore || !ForLater(h) || h.Verdict == result.Ignored {
			continue
		}
		candidates := links
		if i := slices.IndexFunc(page.Resources, func(r result.Resource) bool { return r.Name == h.URL }); i < 0 || mimetype.IsHTML(mimetype.Parse(page.Resources[i].Header.Get("Content-Type")).Essence) {
			candidates = []string{h.URL}
		} else if next != "" {
			candidates = []string{next}
		}
		for _, url := range candidates {
			if slices.ContainsFunc(visit(url), func(r result.Resource) bool { return r.Name == h.URL }) {
				s.NextPages[h.URL] = url
				break
			}
		}
	}
	s.Trace = tape.Trace()
	return s, context.Cause(ctx)
}

// linksOf returns the first few other pages of its own origin that a page links to. It leaves out those with a query, which may do something.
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
		if err == nil && u.Origin().Same(base.Origin()) && u.Public() != page && u.RequestURI() == u.Path() && !slices.Contains(links, u.Public()) {
			links = append(links, u.Public())
		}
	}
	return links[:min(len(links), maxExplored)]
}
