package renderer

import (
	"slices"
	"strings"
	"sync"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/rules"
)

// speculation is a main document's rules.
type speculation struct {
	rules      []placedRule
	speculated map[candidateKey]*candidate
	pointed    map[string][]candidateKey // by action, the oldest first
	doubting   bool                      // they are about to be reconsidered
}

type placedRule struct {
	rules.Rule
	script *html.Node // nil for one of a header
	line   uint32
}

// A candidate is a page that has been asked for.
type candidate struct {
	url  *weburl.URL
	link *html.Node // that a rule has picked, if any
	href string     // that it had then
}

func (c *candidate) pick(link *html.Node) {
	if c.link = link; link != nil {
		c.href = tagOf(link).get("href")
	}
}

type candidateKey struct{ action, url string }

// keptByPointer is how many of each action the browser keeps of those that the pointer has started.
const keptByPointer = 2

func (d *document) meetInlineRules(n *html.Node, text string, line uint32) {
	t := tagOf(n)
	if t.has("src") {
		d.remark(d.url.String(), "speculation rules cannot have a src; use the Speculation-Rules header")
	} else if directive := d.policies.BlocksRules(t.get("nonce"), text); directive != "" {
		d.remark(d.url.String(), "the page's Content-Security-Policy forbids its inline speculation rules ("+directive+")")
	} else {
		d.addRules(text, d.baseOr(d.base), n, line)
	}
}

// fetchRules acts on a Speculation-Rules header, which is a list of quoted URLs.
func (d *document) fetchRules(header string) {
	for i, ref := range strings.Split(header, `"`) {
		u := d.resolve(ref)
		if i%2 == 0 || u == nil || !d.scripting {
			continue
		}
		r := d.load(u, &ipc.Request{Mode: ipc.Mode_MODE_CORS, Credentials: ipc.Credentials_CREDENTIALS_SAME_ORIGIN, Initiator: "other", FetchPriority: ipc.FetchPriority_FETCH_PRIORITY_LOW})
		r.then(func() {
			if r.ok() && r.head.GetMimeType() != "application/speculationrules+json" {
				d.remark(u.String(), "speculation rules must be served as application/speculationrules+json")
			} else if r.ok() {
				d.addRules(charset.Text(r.body, ""), r.url(), nil, 0)
			}
		})
	}
}

func (d *document) addRules(text string, base *weburl.URL, script *html.Node, line uint32) {
	if d.parent != nil || d.page.framed {
		return
	}
	valid, faults := rules.Parse(text, base, d.baseOr(d.base))
	for _, fault := range faults {
		d.note(&ipc.Note{Url: base.String(), Line: line, Text: "a speculation rule was dropped: " + strings.TrimPrefix(fault.Error(), "json: ")})
	}
	for _, rule := range valid {
		d.rules = append(d.rules, placedRule{rule, script, line})
	}
	d.page.whenActive(func() {
		for _, rule := range d.rules {
			for _, u := range rule.URLs {
				if rule.Eagerness == rules.Immediate {
					d.speculate(rule, u, nil)
				}
			}
		}
		d.invalidate()
	})
}

// linkTarget returns where n leads if it is a link to a page, or nil.
func (d *document) linkTarget(n *html.Node) *weburl.URL {
	if n.DataAtom != atom.A && n.DataAtom != atom.Area {
		return nil
	}
	if u := d.resolve(tagOf(n).get("href")); u != nil && u.IsHTTP() {
		return u
	}
	return nil
}

// applyDocumentRules acts on the displayed links that some rule wants at once.
func (d *document) applyDocumentRules() {
	if d.page.prerendering || !slices.ContainsFunc(d.rules, func(r placedRule) bool { return r.Where != nil && r.Eagerness == rules.Immediate }) {
		return
	}
	for n := d.tree.root; n != nil; n = following(n, d.tree.root) {
		if u := d.linkTarget(n); u != nil {
			if _, shown := d.computeStyles().Place(n); shown {
				d.applyRules(n, u, rules.Immediate)
			}
		}
	}
}

// applyRules acts on the rules for a link that are content with the given sign.
func (d *document) applyRules(link *html.Node, u *weburl.URL, sign rules.Eagerness) {
	for _, rule := range d.rules {
		if rule.Eagerness <= sign && rule.Covers(link, u) {
			d.speculate(rule, u, link)
		}
	}
}

func (d *document) speculate(rule placedRule, u *weburl.URL, link *html.Node) {
	key := candidateKey{rule.Action, u.WithoutFragment()}
	if d.speculated[key] != nil || d.speculated[candidateKey{"prerender", key.url}] != nil || key.url == d.url.WithoutFragment() && link != nil {
		return
	}
	if d.speculated == nil {
		d.speculated, d.pointed = map[candidateKey]*candidate{}, map[string][]candidateKey{}
	}
	d.speculated[key] = &candidate{url: u}
	d.speculated[key].pick(link)
	m := &ipc.Hint{Source: ipc.Hint_SOURCE_RULES, Line: rule.line, Link: &ipc.Link{Referrerpolicy: rule.ReferrerPolicy}}
	if rule.Eagerness != rules.Immediate {
		m.Source = ipc.Hint_SOURCE_RULES_POINTER
		if d.pointed[key.action] = append(d.pointed[key.action], key); len(d.pointed[key.action]) > keptByPointer {
			d.forget(d.pointed[key.action][0]) // so that it can start again
		}
	}
	for _, other := range d.rules {
		if other.Action == rule.Action && other.Eagerness <= rule.Eagerness && other.Covers(link, u) {
			m.Tags, m.Untagged = append(m.Tags, other.Tags...), m.GetUntagged() || other.Tags == nil
		}
	}
	slices.Sort(m.GetTags())
	m.Tags = slices.Compact(m.GetTags())
	d.sendRule(key.action, u, m)
}

func (d *document) sendRule(action string, u *weburl.URL, m *ipc.Hint) {
	m.Document, m.Url, m.Link.Rel, m.Link.Href = d.id, u.String(), action, u.String()
	d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Hint{Hint: m}})
}

func (d *document) forget(key candidateKey) {
	delete(d.speculated, key)
	d.pointed[key.action] = slices.DeleteFunc(d.pointed[key.action], func(k candidateKey) bool { return k == key })
}

// doubtRules is called when something has left the document or has changed.
// Once the script has ended, it withdraws what no rule covers any more.
func (d *document) doubtRules() {
	if d.doubting || len(d.rules) == 0 {
		return
	}
	d.doubting = true
	d.post(func() {
		d.doubting = false
		d.rules = slices.DeleteFunc(d.rules, func(r placedRule) bool { return r.script != nil && !d.tree.contains(r.script) })
		links := sync.OnceValue(d.linksByURL)
		for key, c := range d.speculated {
			covers := func(link *html.Node) bool {
				return slices.ContainsFunc(d.rules, func(r placedRule) bool { return r.Action == key.action && r.Covers(link, c.url) })
			}
			if covers(nil) || c.link != nil && tagOf(c.link).get("href") == c.href && d.tree.contains(c.link) && covers(c.link) {
				continue
			}
			if i := slices.IndexFunc(links()[key.url], covers); i >= 0 {
				c.pick(links()[key.url][i])
			} else {
				d.forget(key)
				d.sendRule(key.action, c.url, &ipc.Hint{Source: ipc.Hint_SOURCE_RULES_WITHDRAWN, Link: new(ipc.Link)})
			}
		}
	})
}

func (d *document) linksByURL() map[string][]*html.Node {
	links := map[string][]*html.Node{}
	for n := d.tree.root; n != nil; n = following(n, d.tree.root) {
		if u := d.linkTarget(n); u != nil {
			links[u.WithoutFragment()] = append(links[u.WithoutFragment()], n)
		}
	}
	return links
}
