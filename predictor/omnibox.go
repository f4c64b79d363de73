package predictor

import (
	"cmp"
	"net/url"
	"strings"
	"time"
)

// maxPrefix bounds what is learned of one text.
const maxPrefix = 40

// Remember puts a page in the history.
func (p *Predictor) Remember(u *url.URL) {
	p.mu.Lock()
	defer p.mu.Unlock()
	before, _ := p.history.Get(address(u))
	p.history.Put(address(u), Visited{address(u), before.Visits + 1, time.Now()})
}

// completes reports whether text is how someone would begin to type a URL.
func completes(text, full string) bool {
	full = strings.ToLower(full)
	_, bare, _ := strings.Cut(full, "://")
	return strings.HasPrefix(bare, text) || strings.HasPrefix(strings.TrimPrefix(bare, "www."), text) ||
		strings.Contains(text, "://") && strings.HasPrefix(full, text)
}

func normal(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

// suggest returns the page of the history that text most likely stands for. Its URL is empty if there is none.
func (p *Predictor) suggest(text string) (best Prefix) {
	var visits int
	for _, v := range p.history.All() {
		if text == "" || !completes(text, v.URL) {
			continue
		}
		x, _ := p.prefixes.Get(choice{text, v.URL})
		x.Text, x.URL = text, v.URL
		if _, bare, _ := strings.Cut(strings.ToLower(v.URL), "://"); bare == text || strings.EqualFold(v.URL, text) {
			return x // typed out in full
		}
		if best.URL == "" || cmp.Or(x.Hits-best.Hits, v.Visits-visits, len(best.URL)-len(x.URL)) > 0 {
			best, visits = x, v.Visits
		}
	}
	return best
}

// Type takes the omnibox's text. It returns the URL that it suggests, if any, and whether that is sure enough to prerender.
func (p *Predictor) Type(text string) (suggestion string, prerender bool) {
	p.mu.Lock()
	best := p.suggest(normal(text))
	p.mu.Unlock()
	u, err := url.Parse(best.URL)
	if best.URL == "" || err != nil {
		if p.env.Search != nil {
			p.guess(p.navigationTo(p.env.Search, Omnibox, 0.5, false))
		}
		return "", false
	}
	g := p.navigationTo(u, Omnibox, max(best.Confidence(), 0.1), false)
	if best.Confidence() < p.config.OmniboxPreconnect {
		g.sockets = 0
	}
	p.guess(g)
	return best.URL, !p.config.Disabled && best.Hits >= p.config.OmniboxHits && best.Confidence() >= p.config.OmniboxPrerender
}

// TypeAddress takes text that matches no page of the history, and may yet name a real host.
func (p *Predictor) TypeAddress(u *url.URL) {
	g := p.navigationTo(u, Omnibox, 0.1, false)
	g.sockets = 0
	p.guess(g)
}

// Enter scores each prefix of the omnibox's text by where the user has gone.
func (p *Predictor) Enter(text string, to *url.URL) {
	p.mu.Lock()
	defer p.mu.Unlock()
	score := func(x Prefix, hits, misses int) {
		x.Hits += hits
		x.Misses += misses
		x.Last = time.Now()
		p.prefixes.Put(choice{x.Text, x.URL}, x)
	}
	typed, chosen := []rune(normal(text)), address(to)
	for n := 1; n <= min(len(typed), maxPrefix); n++ {
		prefix := string(typed[:n])
		if suggested := p.suggest(prefix); suggested.URL != "" && suggested.URL != chosen {
			score(suggested, 0, 1)
		}
		if completes(prefix, chosen) {
			x, _ := p.prefixes.Get(choice{prefix, chosen})
			x.Text, x.URL = prefix, chosen
			score(x, 1, 0)
		}
	}
}
