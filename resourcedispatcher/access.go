package resourcedispatcher

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// ErrBlocked wraps every refusal by the browser's own rules.
var ErrBlocked = errors.New("blocked")

func blocked(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrBlocked, fmt.Sprintf(format, args...))
}

// blockedPorts belong to protocols that could take an HTTP request for their own commands. Sorted.
var blockedPorts = []uint16{
	0, 1, 7, 9, 11, 13, 15, 17, 19, 20, 21, 22, 23, 25, 37, 42, 43, 53, 69, 77, 79, 87, 95, 101, 102, 103, 104, 109, 110, 111,
	113, 115, 117, 119, 123, 135, 137, 139, 143, 161, 179, 389, 427, 465, 512, 513, 514, 515, 526, 530, 531, 532, 540, 548,
	554, 556, 563, 587, 601, 636, 989, 990, 993, 995, 1719, 1720, 1723, 2049, 3659, 4045, 5060, 5061, 6000, 6566,
	6665, 6666, 6667, 6668, 6669, 6697, 10080,
}

// checkURL holds for all that goes to the network, whoever asks.
func checkURL(u *weburl.URL) error {
	if !u.IsHTTP() {
		return blocked("%s: URLs are not fetched", u.Scheme())
	}
	if _, unsafe := slices.BinarySearch(blockedPorts, u.Origin().Port); unsafe {
		return blocked("browsers do not use port %d, which belongs to another protocol", u.Origin().Port)
	}
	if len(u.String()) > weburl.MaxLength {
		return blocked("the URL is longer than %d bytes", weburl.MaxLength)
	}
	return nil
}

// secure reports whether the document may not have mixed content.
func (d *Document) secure() bool {
	return d != nil && (d.origin.Encrypted() || d.parent.secure())
}

// checkRequest is asked before every hop.
func (h *hop) checkRequest() error {
	if err := checkURL(h.url); err != nil {
		return err
	}
	load := csp.Load{URL: h.url, Nonce: h.nonce, Integrity: h.integrity, Redirected: h.redirects > 0, ByScript: h.byScript}
	if h.hint != nil {
		load.ByScript = h.hint.Rel != Preload || h.hint.place.Kind != pagelog.InMarkup
	}
	if h.destination == destSocket {
		load.URL = h.url.WithScheme(strings.Replace(h.url.Scheme(), "http", "ws", 1))
	}
	forbidding := h.policies.Blocks(h.directive(), load)
	if h.is(Prefetch) && !h.navigates() || h.is(Subresource) {
		forbidding = h.policies.BlocksPrefetch(load)
	}
	switch {
	case forbidding != "":
		return blocked("the page's Content-Security-Policy forbids it (%s)", forbidding)
	case h.destination != destDocument && h.client.secure() && !h.url.Origin().Trustworthy():
		return blocked("mixed content: an https page may not load from http")
	case h.mode == ipc.Mode_MODE_SAME_ORIGIN && h.crossOrigin:
		return blocked("a same-origin request may not go to %s", h.url.Origin())
	}
	return nil
}

// checkResponse is asked of every hop's answer, redirects included.
func (h *hop) checkResponse(resp *http.Response) error {
	if err := h.checkType(resp); err != nil {
		return err
	}
	switch {
	case h.navigates() || h.preflight || !h.crossOrigin || h.internal:
		return nil
	case h.cors():
		return h.checkCORS(resp.Header)
	}
	switch policy := resp.Header.Get("Cross-Origin-Resource-Policy"); {
	case policy == "same-origin" && !h.client.origin.Same(h.url.Origin()), policy == "same-site" && !h.client.origin.SameSite(h.url.Origin()):
		return blocked("its Cross-Origin-Resource-Policy is %s", policy)
	}
	return nil
}

// checkType refuses a script or stylesheet that says that it is something else.
func (h *hop) checkType(resp *http.Response) error {
	if resp.StatusCode/100 != 2 || h.destination != destScript && h.destination != destStyle {
		return nil
	}
	essence := mimetype.FromHeader(resp.Header["Content-Type"]).Essence
	family, _, _ := strings.Cut(essence, "/")
	fits := h.destination == destStyle && essence == "text/css" || h.destination == destScript && (mimetype.IsJavaScript(essence) || mimetype.IsJSON(essence) && h.mode == ipc.Mode_MODE_CORS)
	if !fits && (noSniff(resp.Header) || h.destination == destScript && (family == "image" || family == "audio" || family == "video")) {
		return blocked("a response of type %q may not be read as a %s", essence, destinationName(h.destination))
	}
	return nil
}

// checkFraming applies frame-ancestors, or else X-Frame-Options, to a frame's response.
func (h *hop) checkFraming(header http.Header) error {
	if policies := (csp.List{}).With(strings.Join(header["Content-Security-Policy"], ","), h.url.Origin()); policies.Has("frame-ancestors") {
		for d := h.client; d != nil; d = d.parent {
			if policies.Blocks(csp.FrameAncestors, csp.Load{URL: d.url, Redirected: true}) != "" {
				return blocked("its Content-Security-Policy forbids this frame (frame-ancestors)")
			}
		}
		return nil
	}
	options := strings.FieldsFunc(strings.ToLower(strings.Join(header["X-Frame-Options"], ",")), func(r rune) bool { return r == ',' || r == ' ' || r == '\t' })
	if slices.Sort(options); len(slices.Compact(options)) > 1 && (slices.Contains(options, "deny") || slices.Contains(options, "sameorigin")) {
		return blocked("the values of X-Frame-Options contradict each other")
	}
	switch option := strings.Join(slices.Compact(options), ""); option {
	case "sameorigin":
		for d := h.client; d != nil; d = d.parent {
			if !d.origin.Same(h.url.Origin()) {
				return blocked("X-Frame-Options is %s", option)
			}
		}
	case "deny":
		return blocked("X-Frame-Options is %s", option)
	}
	return nil
}

// checkOpaque keeps another origin's documents and data out of a renderer that asks for them as a script or
// a stylesheet. It follows Chromium's Opaque Response Blocking, and needs only the start of the body.
func checkOpaque(r *response, start []byte) error {
	essence := r.mime.Essence
	protected := mimetype.IsHTML(essence) || mimetype.IsJSON(essence) || essence == "text/plain" || mimetype.IsXML(essence)
	switch {
	case mimetype.IsJavaScript(essence), essence == "text/css", essence == "image/svg+xml":
		return nil
	case slices.Contains(neverScripts, essence), protected && noSniff(r.header), r.status == http.StatusPartialContent, looksLikeData(start):
		return blocked("another origin's %s may not be read without CORS", strings.TrimSpace(essence+" response"))
	}
	return nil
}

var neverScripts = []string{
	"application/pdf", "application/zip", "application/gzip", "application/x-gzip", "application/x-protobuf",
	"application/msword", "application/vnd.ms-excel", "text/csv", "text/event-stream", "multipart/signed",
}

func noSniff(header http.Header) bool {
	first, _, _ := strings.Cut(header.Get("X-Content-Type-Options"), ",")
	return strings.EqualFold(strings.TrimSpace(first), "nosniff")
}

// looksLikeData reports whether a body begins as HTML, XML or a JSON object does, and as no script can.
func looksLikeData(start []byte) bool {
	const space = " \t\r\n"
	start = bytes.TrimLeft(bytes.TrimPrefix(start, []byte("\xef\xbb\xbf")), space)
	for bytes.HasPrefix(start, []byte("<!--")) { // which a script may begin with too
		_, rest, _ := bytes.Cut(start, []byte("-->"))
		start = bytes.TrimLeft(rest, space)
	}
	if object, ok := bytes.CutPrefix(start, []byte("{")); ok {
		if object = bytes.TrimLeft(object, space); bytes.HasPrefix(object, []byte(`"`)) {
			_, rest := mimetype.Unquote(string(object))
			return strings.HasPrefix(strings.TrimLeft(rest, space), ":")
		}
	}
	return bytes.HasPrefix(start, []byte("<")) || bytes.HasPrefix(start, []byte(")]}'"))
}
