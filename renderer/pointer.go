package renderer

import (
	"slices"
	"strings"
	"time"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/rules"
	"github.com/forerun-project/forerun/renderer/selector"
)

// How long the pointer must stay on a link for eager and for moderate rules, as in Chromium.
const eagerHover, moderateHover = 10 * time.Millisecond, 200 * time.Millisecond

// pointer is the user's mouse.
type pointer struct {
	over    *html.Node
	pressed bool
}

// point moves the pointer to the first element that matches, and goes as far towards a click as it is told.
func (p *page) point(m *ipc.Point) {
	d, done := p.main, &ipc.Pointed{Document: p.main.id}
	defer p.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Pointed{Pointed: done}})
	list := selector.Parse(cssvalue.Parse(m.GetSelector()), nil)
	n := d.tree.root
	for n != nil && (list == nil || !list.Match(n, d.tree.root)) {
		n = following(n, d.tree.root)
	}
	if done.Invalid, done.Found = list == nil, n != nil; n == nil {
		return
	}
	link := n
	for link != nil && d.linkTarget(link) == nil {
		link = link.Parent
	}
	if p.over != n {
		p.over, p.pressed = n, false
		d.firePointer(n, "pointerover pointerenter mouseover mouseenter pointermove mousemove")
		d.signal(link, ipc.Hint_SOURCE_HOVER)
		for delay, sign := range map[time.Duration]rules.Eagerness{eagerHover: rules.Eager, moderateHover: rules.Moderate} {
			d.after(delay, func() {
				if link != nil && p.over == n && d.linkTarget(link) != nil {
					d.applyRules(link, d.linkTarget(link), sign)
				}
			})
		}
	}
	if m.GetAction() >= ipc.Point_ACTION_PRESS && !p.pressed {
		p.pressed = true
		d.firePointer(n, "pointerdown mousedown")
		if u := d.signal(link, ipc.Hint_SOURCE_PRESS); u != nil {
			d.applyRules(link, u, rules.Conservative)
		}
	}
	if m.GetAction() == ipc.Point_ACTION_CLICK {
		p.pressed = false
		if !d.firePointer(n, "pointerup mouseup click") && link != nil {
			d.followLink(link)
		}
	}
}

// signal tells the predictor of a link, which may be nil, and returns where that leads.
func (d *document) signal(link *html.Node, source ipc.Hint_Source) *weburl.URL {
	if link == nil || d.linkTarget(link) == nil { // a handler may have changed it
		return nil
	}
	u := d.linkTarget(link)
	d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Hint{Hint: &ipc.Hint{Document: d.id, Url: u.String(), Source: source}}})
	return u
}

func (d *document) followLink(link *html.Node) {
	u := d.linkTarget(link)
	if u != nil && !tagOf(link).has("download") && (u.WithoutFragment() != d.url.WithoutFragment() || u.String() == u.WithoutFragment()) {
		d.navigate(u, nil)
	}
}

// firePointer reports whether scripts have had the events, and with a click its default action.
func (d *document) firePointer(n *html.Node, events string) bool {
	needed := d.realm != nil
	for at := n; at != nil && !needed; at = at.Parent {
		needed = at.Data == "form" || slices.ContainsFunc(at.Attr, func(a html.Attribute) bool { return strings.HasPrefix(a.Key, "on") })
	}
	if !needed || !d.needRealm() {
		return false
	}
	for event := range strings.FieldsSeq(events) {
		d.realm.Fire(n, event)
	}
	return true
}
