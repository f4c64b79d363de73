package audit

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file makes the changes that add hints.

// subjectsOf returns what some links in a response from base would fetch or connect to.
func subjectsOf(links []patch.Link, base string) (subjects []string) {
	page, err := weburl.Parse(base)
	if err != nil {
		return nil
	}
	for _, l := range links {
		refs := []string{l.Get("href")}
		for ref := range media.Srcset(l.Get("imagesrcset")) {
			refs = append(refs, ref)
		}
		for _, ref := range refs {
			switch u, err := page.Resolve(ref); {
			case err != nil || ref == "":
			case l.Get("rel") == "preconnect":
				credentials, cors := l.Lookup("crossorigin")
				subjects = append(subjects, connectionTo(u.Public(), cors && credentials != "use-credentials"))
			default:
				subjects = append(subjects, u.Public())
			}
		}
	}
	return subjects
}

// connectionTo names the kind of connection that serves a URL.
func connectionTo(url string, anonymous bool) string {
	return fmt.Sprint("connection ", originOf(url), " ", anonymous)
}

// correctionFor returns the change that makes one of the page's own hints serve a subject, or nil. A new hint would be that one's twin.
func (p *proposer) correctionFor(subject string) *Change {
	for _, n := range p.prices.entries {
		if n.Corrected != nil && n.correction.isOffered() && slices.Contains(n.correction.subjects, subject) {
			return n.correction
		}
	}
	return nil
}

// addition returns the change that adds some links to the page. Its subjects are the URLs that they fetch, or the connection that they open.
func (p *proposer) addition(summary string, subjects []string, links ...patch.Link) *Change {
	c := p.newChange(Change{Kind: Add, Summary: summary, URL: subjects[0], links: links, subjects: subjects})
	if links[0].Get("rel") == "preconnect" {
		c.URL = links[0].Get("href") + "/"
	}
	p.addLinks(c, links...)
	tags := make([]string, len(links))
	for i, l := range links {
		tags[i] = l.String()
	}
	c.hint = result.Hint{
		Rel: links[0].Get("rel"), As: links[0].Get("as"), URL: c.URL, Fix: strings.Join(tags, "\n"),
		Verdict: result.Used, Source: result.Source{Kind: "suggestion", URL: p.page.URL},
	}
	return c
}

// preconnect is for a request that was found late. It returns nil unless that has waited for a connection to another origin.
func (p *proposer) preconnect(r result.Resource, page result.Page) *Change {
	const leastWait = 20
	if originOf(r.Name) == originOf(page.URL) || r.ConnectEnd-r.FetchStart < leastWait || r.RedirectCount > 0 {
		return nil
	}
	subject := connectionTo(r.Name, r.CrossOrigin == "anonymous")
	return cmp.Or(p.correctionFor(subject), p.once(subject, func() *Change {
		return p.addition("Preconnect to "+hostOf(r.Name), []string{subject}, preconnectLink(r))
	}))
}

func preconnectLink(r result.Resource) patch.Link {
	link := patch.Link{{Name: "rel", Value: "preconnect"}, {Name: "href", Value: originOf(r.Name)}}
	if r.CrossOrigin == "anonymous" {
		link = append(link, patch.Attribute{Name: "crossorigin"})
	}
	return link
}

// canPreload reports whether a request's URL can be written into the page: it is the same in each visit, and no third party chooses it.
// Where one file answers for many routes, the images and the data of one route do not belong in it.
func (p *proposer) canPreload(r result.Resource) bool {
	page, main := parseOrigin(p.page.URL), p.sources.main
	isOwn := parseOrigin(r.Name).SameSite(page) || parseOrigin(r.Initiator).SameSite(page)
	isRoutes := main != nil && main.StandsIn && (r.Destination == "image" || r.Destination == "empty")
	return r.Preloadable && isOwn && !isRoutes && p.stable[r.Name] && !hasDate(r.Name, p.page.Started)
}

// hasDate reports whether a URL seems to hold the day or the time of the visit, which the virtual clock repeats and no visitor's does.
func hasDate(url string, visit time.Time) bool {
	const sameDay = 5 // digits of the seconds since 1970
	hasDay := func(layout string) bool { return strings.Contains(url, visit.UTC().Format(layout)) }
	seconds := regexp.MustCompile(`\b` + strconv.FormatInt(visit.Unix(), 10)[:sameDay] + `\d{5}`)
	return seconds.MatchString(url) || slices.ContainsFunc([]string{"2006-01-02", "20060102", "2006/01/02", "2006-1-2"}, hasDay)
}

// imageSetOf returns the image-set() in which a stylesheet names a URL, as a srcset for the page. It returns "" if there is none.
func (p *proposer) imageSetOf(url string) string {
	var candidates []string
	for _, s := range p.sources.sheetsOf(p.page) {
		for _, c := range s.ImageSet(url) {
			candidates = append(candidates, p.ref(c.URL)+" "+c.Density)
		}
		if candidates != nil {
			break
		}
	}
	return strings.Join(candidates, ", ")
}

// ref returns a reference to a URL, as the page would write it.
func (p *proposer) ref(url string) string {
	if u, err := weburl.Parse(url); err == nil && p.sources.main != nil {
		return p.sources.main.Ref(u)
	}
	return url
}

// preloadLink returns the hint that makes a request, with the given reference to its URL.
func preloadLink(r result.Resource, href string) patch.Link {
	link := patch.Link{{Name: "rel", Value: "modulepreload"}}
	if !r.Module {
		link = patch.Link{{Name: "rel", Value: "preload"}, {Name: "as", Value: r.Kind()}}
	}
	link = link.With("href", href).With("integrity", r.Integrity)
	switch {
	case r.CrossOrigin == "use-credentials":
		return link.With("crossorigin", r.CrossOrigin)
	case r.CrossOrigin != "" && !r.Module:
		return append(link, patch.Attribute{Name: "crossorigin"})
	}
	return link
}

// markupLink is preloadLink for the page's head.
func (p *proposer) markupLink(r result.Resource) patch.Link {
	link := preloadLink(r, p.ref(r.Name))
	if main := p.sources.main; main != nil && (r.Destination == "script" || r.Destination == "style") {
		link = link.With("nonce", main.Nonce(r.Destination))
	}
	if set := p.imageSetOf(r.Name); set != "" {
		return link.With("imagesrcset", set).With("fetchpriority", "high").With("media", p.mediaAround(r.Name))
	}
	if r.Name == p.page.Paint.URL {
		link = link.With("fetchpriority", "high")
	}
	if r.Srcset != "" {
		link = link.With("imagesrcset", strings.Join(strings.Fields(r.Srcset), " ")).With("imagesizes", strings.Join(strings.Fields(r.Sizes), " "))
	}
	return link.With("media", p.mediaFor(r))
}

// preload returns nil for what cannot be preloaded.
func (p *proposer) preload(r result.Resource) *Change {
	if !p.canPreload(r) {
		return nil
	}
	return cmp.Or(p.correctionFor(r.Name), p.once(r.Name, func() *Change {
		return p.addition("Preload "+shortName(r.Name, p.page.URL), []string{r.Name}, p.markupLink(r))
	}))
}

// preloadModules returns one change for all the modules among some resources, or nil unless there are several.
func (p *proposer) preloadModules(resources []result.Resource) *Change {
	modules := slices.DeleteFunc(slices.Clone(resources), func(r result.Resource) bool { return !r.Module || !p.canPreload(r) })
	if len(modules) < 2 {
		return nil
	}
	slices.SortStableFunc(modules, func(a, b result.Resource) int { return cmp.Compare(a.StartTime, b.StartTime) })
	var urls []string
	var links []patch.Link
	for _, r := range modules {
		urls, links = append(urls, r.Name), append(links, p.markupLink(r))
	}
	return p.once(strings.Join(slices.Sorted(slices.Values(urls)), " "), func() *Change {
		return p.addition(fmt.Sprintf("Preload the %d modules that the page imports before it paints", len(urls)), urls, links...)
	})
}
