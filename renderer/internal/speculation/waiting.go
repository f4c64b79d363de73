package speculation

import (
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/excerpt"
	"github.com/forerun-project/forerun/renderer/rules"
)

// ListWaiting tells the browser of each URL, once, that a rule would ask for if the pointer came.
// Links that are not displayed count too, since a menu may open.
func (s *Speculator) ListWaiting() {
	waiting := slices.DeleteFunc(slices.Clone(s.rules), func(r placedRule) bool { return r.Eagerness == rules.Immediate })
	if len(waiting) == 0 || s.env.Page.Prerendering() {
		return
	}
	slices.SortStableFunc(waiting, func(a, b placedRule) int { return int(a.Eagerness - b.Eagerness) })
	for n := range s.tree.All() {
		u := s.LinkTarget(n)
		if u == nil || u.WithoutFragment() == s.env.URL().WithoutFragment() {
			continue
		}
		for _, rule := range waiting {
			if rule.Covers(n, u) {
				s.list(rule, u, n)
			}
		}
	}
	for _, rule := range waiting {
		for _, u := range rule.URLs {
			s.list(rule, u, nil)
		}
	}
}

// list takes nil for the link of a URL that has none.
func (s *Speculator) list(rule placedRule, u *weburl.URL, link *html.Node) {
	const longestText = 100
	key := candidateKey{rule.Action, u.WithoutFragment()}
	if s.listed[key] || s.candidates[key] != nil || len(s.listed) > ipc.MaxWaiting {
		return
	}
	s.listed[key] = true
	m := &ipc.Hint{
		Source: ipc.Hint_SOURCE_RULES_WAITING, Line: rule.line, Url: u.String(), Link: &ipc.Link{Rel: rule.Action},
		NeedsPress: rule.Eagerness == rules.Conservative,
	}
	if link != nil {
		m.Link.Href = dom.TagOf(link).Get("href")
		m.LinkText = excerpt.Of(strings.Join(strings.Fields(dom.TextOf(link)), " "), longestText)
	}
	s.env.SendHint(m)
}
