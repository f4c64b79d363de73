package speculation

import (
	"slices"
	"sync"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/rules"
)

// keptByPointer is how many of each action the browser keeps of those that the pointer has started.
const keptByPointer = 2

// A candidate is a page that has been asked for.
type candidate struct {
	url  *weburl.URL
	link *html.Node // that a rule has picked, if any
	href string     // that it had then
}

type candidateKey struct{ action, url string }

func (c *candidate) pick(link *html.Node) {
	c.link = link
	if link != nil {
		c.href = dom.TagOf(link).Get("href")
	}
}

// speculate asks for u, unless that has been done. link is nil for a URL that the rule lists.
func (s *Speculator) speculate(rule placedRule, u *weburl.URL, link *html.Node) {
	key := candidateKey{rule.Action, u.WithoutFragment()}
	asked := s.candidates[key] != nil || s.candidates[candidateKey{"prerender", key.url}] != nil
	if asked || link != nil && key.url == s.env.URL().WithoutFragment() {
		return
	}
	c := &candidate{url: u}
	c.pick(link)
	s.candidates[key] = c

	m := &ipc.Hint{Source: ipc.Hint_SOURCE_RULES, Line: rule.line, Link: &ipc.Link{Referrerpolicy: rule.ReferrerPolicy}}
	if rule.Eagerness != rules.Immediate {
		m.Source = ipc.Hint_SOURCE_RULES_POINTER
		s.pointed[key.action] = append(s.pointed[key.action], key)
		if len(s.pointed[key.action]) > keptByPointer {
			s.forget(s.pointed[key.action][0]) // so that it can start again
		}
	}
	for _, other := range s.rules {
		if other.Action == rule.Action && other.Eagerness <= rule.Eagerness && other.Covers(link, u) {
			m.Tags = append(m.Tags, other.Tags...)
			m.Untagged = m.GetUntagged() || other.Tags == nil
		}
	}
	slices.Sort(m.GetTags())
	m.Tags = slices.Compact(m.GetTags())
	s.send(key.action, u, m)
}

func (s *Speculator) send(action string, u *weburl.URL, m *ipc.Hint) {
	m.Url = u.String()
	m.Link.Rel, m.Link.Href = action, m.GetUrl()
	s.env.SendHint(m)
}

func (s *Speculator) forget(key candidateKey) {
	delete(s.candidates, key)
	s.pointed[key.action] = slices.DeleteFunc(s.pointed[key.action], func(k candidateKey) bool { return k == key })
}

// reconsiderSoon is called when something has left the document or has changed. It waits until the script has ended.
func (s *Speculator) reconsiderSoon() {
	if !s.reconsidering && len(s.rules) > 0 {
		s.reconsidering = true
		s.env.Post(s.reconsider)
	}
}

// reconsider withdraws what no rule covers any more.
func (s *Speculator) reconsider() {
	s.reconsidering = false
	s.rules = slices.DeleteFunc(s.rules, func(r placedRule) bool { return r.script != nil && !s.tree.Contains(r.script) })
	linksByURL := sync.OnceValue(s.linksByURL)
	for key, c := range s.candidates {
		covers := func(link *html.Node) bool {
			return slices.ContainsFunc(s.rules, func(r placedRule) bool { return r.Action == key.action && r.Covers(link, c.url) })
		}
		if covers(nil) || s.keepsItsLink(c) && covers(c.link) {
			continue
		}
		links := linksByURL()[key.url]
		if i := slices.IndexFunc(links, covers); i >= 0 {
			c.pick(links[i])
			continue
		}
		s.forget(key)
		s.send(key.action, c.url, &ipc.Hint{Source: ipc.Hint_SOURCE_RULES_WITHDRAWN, Link: new(ipc.Link)})
	}
}

func (s *Speculator) keepsItsLink(c *candidate) bool {
	return c.link != nil && dom.TagOf(c.link).Get("href") == c.href && s.tree.Contains(c.link)
}

func (s *Speculator) linksByURL() map[string][]*html.Node {
	links := map[string][]*html.Node{}
	for n := range s.tree.All() {
		if u := s.LinkTarget(n); u != nil {
			links[u.WithoutFragment()] = append(links[u.WithoutFragment()], n)
		}
	}
	return links
}
