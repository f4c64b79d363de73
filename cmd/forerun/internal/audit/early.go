package audit

import (
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// earlyHints returns the links that a 103 might have, if the server thinks for long enough that the browser could fetch meanwhile.
func (p *proposer) earlyHints() (changes []*Change) {
	const leastThinkTime, most = 100, 6
	n := p.page.Navigation
	thinkTime := n.FinalResponseHeadersStart - n.RequestStart - result.Millis(p.Config.Network.Link.RTT.Milliseconds())
	in := p.sources.headers(p.page.URL)
	page, err := weburl.Parse(p.page.URL)
	if thinkTime < leastThinkTime || n.NextHopProtocol != "h2" && n.NextHopProtocol != "h3" || in == nil || err != nil {
		return nil
	}
	add := func(subject, summary, url string, link patch.Link) {
		c := p.once("103 "+subject, func() *Change {
			c := p.newChange(Change{Kind: EarlyHints, Summary: summary, URL: url, Add: []string{"Link: " + link.Field()}, links: []patch.Link{link}})
			if !in.Recorded {
				c.Caution = "Only the lab reads this line of _headers. Your own server has to be told to send the 103."
			}
			c.editHeaders(in, 0, in.Add(lab.EarlyHintsHeader, link))
			return c
		})
		if !slices.Contains(changes, c) && len(changes) < most {
			changes = append(changes, c)
		}
	}
	for _, r := range served(p.page) {
		u, err := weburl.Parse(r.Name)
		if err != nil || !r.Critical && !r.RenderBlocking || r.InitiatorType == "early-hints" || r.Cache != "" {
			continue
		}
		if p.canPreload(r) && r.Srcset == "" && p.imageSetOf(r.Name) == "" && p.fetchedOn(otherDevice, r) && p.mediaAround(r.Name) == "" {
			add(r.Name, "Preload "+shortName(r.Name, p.page.URL)+" in a 103 response, while the server thinks", r.Name, preloadLink(r, patch.RootRelative(page, u)))
		}
		if !u.Origin().Same(page.Origin()) {
			subject := connectionTo(r.Name, r.CrossOrigin == "anonymous")
			add(subject, "Preconnect to "+hostOf(r.Name)+" in a 103 response, while the server thinks", originOf(r.Name)+"/", preconnectLink(r))
		}
	}
	return changes
}
