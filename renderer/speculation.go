package renderer

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/rules"
)

// speculation is a main document's rules.
type speculation struct {
	rules      []placedRule
	speculated map[[2]string]bool // the action and URL of what has been asked for
}

type placedRule struct {
	rules.Rule
	line uint32
}

func (d *document) meetInlineRules(t tag, text string, line uint32) {
	exempt := slices.ContainsFunc(d.head.GetPolicies(), func(p string) bool { return strings.Contains(p, "'inline-speculation-rules'") })
	if t.has("src") {
		d.remark(d.url.String(), "speculation rules cannot have a src; use the Speculation-Rules header")
	} else if exempt || !d.blocksInline(csp.Script, t.get("nonce"), text) {
		d.addRules(text, d.baseOr(d.base), line)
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
				d.addRules(charset.Text(r.body, ""), r.url(), 0)
			}
		})
	}
}

func (d *document) addRules(text string, base *weburl.URL, line uint32) {
	if d.parent != nil || d.page.framed {
		return
	}
	valid, faults := rules.Parse(text, base, d.baseOr(d.base))
	for _, fault := range faults {
		d.note(&ipc.Note{Url: base.String(), Line: line, Text: "a speculation rule was dropped: " + strings.TrimPrefix(fault.Error(), "json: ")})
	}
	for _, rule := range valid {
		d.rules = append(d.rules, placedRule{rule, line})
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
	key := [2]string{rule.Action, u.WithoutFragment()}
	if d.speculated[key] || d.speculated[[2]string{"prerender", key[1]}] || key[1] == d.url.WithoutFragment() && link != nil {
		return
	}
	if d.speculated == nil {
		d.speculated = map[[2]string]bool{}
	}
	d.speculated[key] = true
	source := ipc.Hint_SOURCE_RULES
	if rule.Eagerness != rules.Immediate {
		source = ipc.Hint_SOURCE_RULES_POINTER
	}
	d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Hint{Hint: &ipc.Hint{
		Document: d.id, Url: u.String(), Source: source, Line: rule.line,
		Link: &ipc.Link{Rel: rule.Action, Href: u.String(), Referrerpolicy: rule.ReferrerPolicy},
	}}})
}
