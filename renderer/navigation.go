package renderer

import (
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/window"
)

// maxFrameRedirects ends a frame that keeps navigating itself.
const maxFrameRedirects = 20

// navigate takes the document's frame, or its tab, to another page.
func (d *document) navigate(to window.Navigation) {
	u, form := to.URL, to.Form
	switch {
	case u == nil || !u.IsHTTP() || d.life.Leaving():
	case d.shownIn == nil:
		m := &ipc.Navigate{Document: d.env.ID, Url: u.String(), Form: form, Replace: to.Replace}
		if d.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Navigate{Navigate: m}}) {
			d.life.Leave()
		}
	case form != nil:
		d.env.Note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Url: d.env.SourceURL().String(), Text: "a frame's form was not posted"})
	case d.shownIn.redirects < maxFrameRedirects:
		d.shownIn.redirects++
		d.shownIn.navigate(to, d)
	}
}

// traverseFrame moves the document's frame through its own history. It reports false if that has no such entry.
func (d *document) traverseFrame(delta int) bool {
	f := d.shownIn
	if f == nil || d.life.Leaving() || f.redirects >= maxFrameRedirects {
		return false
	}
	u := f.history.traverse(delta)
	if u != nil {
		f.redirects++
		f.load(u, d)
	}
	return u != nil
}

// historyEntry returns where the document stands in the history of its tab, or of its frame.
func (d *document) historyEntry() *ipc.HistoryEntry {
	if d.shownIn == nil {
		return d.env.Page.Entry
	}
	return d.shownIn.history.entry()
}

// moveToFragment gives a prerendered document the fragment of the navigation that has activated it.
func (d *document) moveToFragment(fragment string) {
	if d.env.URL().Parts()["hash"] == fragment {
		return
	}
	d.env.SetURL(d.env.URL().With("hash", fragment))
	d.pipeline.ScrollToFragment()
	d.scripts.Hook("moved")
}

// refreshSyntax captures the seconds, and the URL in double quotes, in single ones or in none.
var refreshSyntax = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?is)^\s*(?:(\d+)[\d.]*|\.[\d.]*)(?:[\s;,]+(?:url\s*=\s*)?(?:"([^"]*).*|'([^']*).*|(.*)))?$`)
})

// planRefresh acts on a Refresh header or its <meta>, after the load event. The first counts.
func (d *document) planRefresh(content string) {
	if content == "" || d.refreshing || d.env.Sandbox.Has(sandboxing.Scripts) {
		return
	}
	parts := refreshSyntax().FindStringSubmatch(content)
	if parts == nil {
		return
	}
	seconds, _ := strconv.ParseUint(parts[1], 10, 31)
	u := d.env.URL()
	if ref := parts[2] + parts[3] + parts[4]; ref != "" {
		u = d.env.Resolve(ref)
	}
	d.refreshing = true
	d.life.AfterLoad(func() {
		d.env.After(time.Duration(seconds)*time.Second, func() { d.navigate(window.Navigation{URL: u, Replace: seconds <= 1}) })
	})
}
