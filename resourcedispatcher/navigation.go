package resourcedispatcher

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/prerender"
)

// ErrNotAPage wraps the reasons why a response makes no document.
var ErrNotAPage = errors.New("not a page")

// ErrNoContent wraps those of them after which a browser stays on the page that it has.
var ErrNoContent = fmt.Errorf("%w", ErrNotAPage)

// A Navigation is the fetch of a page's main document.
type Navigation struct{ fetch *fetch }

// An Intent is a wish to go to a page.
type Intent struct{ request *request }

// Typed returns the intent of a user who has typed u.
func Typed(u *weburl.URL) *Intent {
	return &Intent{&request{url: u, method: http.MethodGet, destination: destDocument, initiator: "navigation", byUser: true}}
}

// Reload returns the intent of a user who wants the page at u again.
func Reload(u *weburl.URL) *Intent {
	i := Typed(u)
	i.request.cache = httpcache.Validate
	i.request.replace = true
	return i
}

// Intent returns that of going where the hint points.
func (h *Hint) Intent() *Intent {
	r := h.document.navigation(h.link.URL, h.link.Attrs.GetReferrerpolicy())
	r.speculationTags = h.tags
	return &Intent{r}
}

func (d *Document) navigation(u *weburl.URL, referrerPolicy string) *request {
	r := d.newRequest(u, referrerPolicy, "")
	r.destination, r.initiator = destDocument, "navigation"
	return r
}

// Plain reports whether a prefetch or a prerender can stand in for the navigation.
func (i *Intent) Plain() bool {
	return !i.Posts() && i.request.cache == httpcache.Default
}

// Posts reports whether it submits a form.
func (i *Intent) Posts() bool { return i.request.method != http.MethodGet }

// ByUser reports whether the user has typed or clicked for it.
func (i *Intent) ByUser() bool { return i.request.byUser }

// Guarded reports whether it is kept from local and private addresses.
func (i *Intent) Guarded() bool { return i.request.client != nil && i.request.client.guarded() }

// URL returns where it leads.
func (i *Intent) URL() *weburl.URL { return i.request.url }

// leaveFor takes a main document's own wish to go on.
func (d *Document) leaveFor(m *ipc.Navigate) error {
	u, err := weburl.Parse(m.GetUrl())
	if err != nil || !u.IsHTTP() || d.parent != nil && d.remote == nil || d.intercepted != nil {
		return ipc.Violationf("a navigation that is malformed, or a frame's")
	}
	if m.Form != nil && d.sandbox.Has(sandboxing.Forms) {
		return ipc.Violationf("it posts a form that its sandbox forbids")
	}
	r := d.navigation(u, "")
	r.replace = m.GetReplace()
	if u.WithoutFragment() == d.url.WithoutFragment() {
		r.cache = httpcache.Validate
	}
	if m.Form != nil {
		r.method = http.MethodPost
		r.body = m.GetForm()
		r.headers = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	}
	d.leaveBy(r)
	return nil
}

func (d *Document) leaveBy(r *request) {
	if d.remote != nil {
		d.remote.goOn(d, r)
	} else if d.page.prerender.Abandon(prerender.Navigation) == nil {
		r.byUser = d.page.takeClick()
		d.page.owner.Leave(&Intent{r})
	}
}

// Navigate starts the request for the page's document.
func (p *Page) Navigate(i *Intent) *Navigation { return &Navigation{p.start(i.request)} }

// Wait returns when the response has begun, after all redirects. It is then for [ResourceMessageFilter.Commit].
func (n *Navigation) Wait(ctx context.Context) error {
	select {
	case <-n.fetch.headed:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	if n.fetch.response == nil {
		return n.fetch.failure()
	}
	return nil
}

// URL returns where the navigation has ended, or nil if it has no response.
func (n *Navigation) URL() *weburl.URL {
	select {
	case <-n.fetch.headed:
		if r := n.fetch.response; r != nil {
			return r.url
		}
	default:
	}
	return nil
}

// Posted reports whether the page is the answer to a POST, and not to a redirect after one.
func (n *Navigation) Posted() bool {
	if n.URL() == nil {
		return n.fetch.method != http.MethodGet
	}
	return n.fetch.response.hop.method != http.MethodGet
}

// Site returns the site of the document, which decides its renderer.
func (n *Navigation) Site() string { return n.fetch.response.document.site }

// StatusError returns a *[StatusError] if the document is an error page.
func (n *Navigation) StatusError() error { return withStatus(n.fetch.response, nil) }

// makeDocument fills in r.document, and acts on the hints among the headers while the body is still to come.
func (f *fetch) makeDocument(h *hop, r *response, peer stack.Peer, body *bufio.Reader) error {
	var parent *Document
	if f.destination == destIframe {
		if err := h.checkFraming(r.header); err != nil {
			return err
		}
		if isDownload(r.header) {
			return fmt.Errorf("%w: it is a download", ErrNotAPage)
		}
		parent = f.client
	}
	d := f.page.newDocument(parent, r.url, isPublic(r.url, peer) && !f.fromPrivateWorker)
	d.adoptPolicies(r.header)
	d.confine(f.sandbox | d.policies.Sandbox())
	d.reporter = newReporter(d, r)
	if parent == nil {
		f.early.handOver(d)
	}
	r.document = d
	d.adoptHints(r)

	if _, err := body.Peek(1); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	start, _ := body.Peek(body.Buffered())
	if r.mime.Essence == "" {
		r.mime.Essence = mimetype.Parse(http.DetectContentType(start)).Essence
	}
	if f.destination == destIframe || r.status >= http.StatusBadRequest {
		return nil // a renderer leaves alone what is not HTML
	}
	return checkPage(r, start)
}

// checkPage refuses what a browser would download or leave blank.
func checkPage(r *response, start []byte) error {
	essence := r.mime.Essence
	textual := strings.HasPrefix(essence, "text/") || mimetype.IsXML(essence) || mimetype.IsJSON(essence) || mimetype.IsJavaScript(essence)
	switch {
	case isDownload(r.header):
		return fmt.Errorf("%w: the server offers it as a download", ErrNoContent)
	case r.status == http.StatusNoContent || r.status == http.StatusResetContent:
		return fmt.Errorf("%w: the document is empty (status %d)", ErrNoContent, r.status)
	case len(start) == 0 && r.header["Refresh"] != nil:
	case len(start) == 0:
		return fmt.Errorf("%w: the document is empty (status %d)", ErrNotAPage, r.status)
	case !textual:
		return fmt.Errorf("%w: the document is binary (%s), not HTML", ErrNoContent, essence)
	case LooksBinary(start) && !strings.HasPrefix(strings.ToLower(r.mime.Charset()), "utf-16"):
		return fmt.Errorf("%w: the document is binary data, though it is served as %s", ErrNotAPage, essence)
	}
	return nil
}

func isDownload(header http.Header) bool {
	kind, _, _ := strings.Cut(header.Get("Content-Disposition"), ";")
	return strings.EqualFold(strings.TrimSpace(kind), "attachment")
}

// LooksBinary reports whether start is the beginning of something other than text or markup.
func LooksBinary(start []byte) bool {
	markup := bytes.HasPrefix(bytes.TrimSpace(start), []byte("<")) || bytes.Contains(bytes.ToLower(start), []byte("<html"))
	kind := http.DetectContentType(start)
	return !markup && !strings.HasPrefix(kind, "text/") && (kind == "application/pdf" || bytes.ContainsFunc(start, func(r rune) bool { return r < '\t' }))
}
