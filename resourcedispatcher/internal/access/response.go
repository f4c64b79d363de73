package access

import (
	"bytes"
	"net/http"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// CheckType refuses a successful response for a script or stylesheet, if that says that it is something else.
func CheckType(header http.Header, destination ipc.Destination, mode ipc.Mode) error {
	if destination != ipc.Destination_DESTINATION_STYLE && destination != ipc.Destination_DESTINATION_SCRIPT {
		return nil
	}
	essence := mimetype.FromHeader(header["Content-Type"]).Essence
	fits, cannotBe := essence == "text/css", false
	if destination == ipc.Destination_DESTINATION_SCRIPT {
		family, _, _ := strings.Cut(essence, "/")
		fits = mimetype.IsJavaScript(essence) || mimetype.IsJSON(essence) && mode == ipc.Mode_MODE_CORS
		cannotBe = family == "image" || family == "audio" || family == "video"
	}
	if !fits && (noSniff(header) || cannotBe) {
		return Blockedf("a response of type %q may not be read as a %s", essence, DestinationName(destination))
	}
	return nil
}

// CheckResourcePolicy applies Cross-Origin-Resource-Policy to a response that is not shared by CORS.
func CheckResourcePolicy(header http.Header, client, server origin.Origin) error {
	policy := header.Get("Cross-Origin-Resource-Policy")
	if policy == "same-origin" && !client.Same(server) || policy == "same-site" && !client.SameSite(server) {
		return Blockedf("its Cross-Origin-Resource-Policy is %s", policy)
	}
	return nil
}

// CheckFraming applies frame-ancestors, or else X-Frame-Options, to the response of a frame within documents of the given origins.
func CheckFraming(header http.Header, server origin.Origin, ancestors []origin.Origin) error {
	policies := (csp.List{}).With(strings.Join(header["Content-Security-Policy"], ","), csp.Header, server)
	if policies.Has("frame-ancestors") {
		for _, ancestor := range ancestors {
			u, err := weburl.Parse(ancestor.String()) // which fails for an opaque origin
			if err != nil || policies.CheckLoad(csp.FrameAncestors, csp.Load{URL: u, RedirectedFrom: u}) != nil {
				return Blockedf("its Content-Security-Policy forbids this frame (frame-ancestors)")
			}
		}
		return nil
	}
	options := frameOptions(header)
	deny, sameOrigin := slices.Contains(options, "deny"), slices.Contains(options, "sameorigin")
	foreign := func(ancestor origin.Origin) bool { return !ancestor.Same(server) }
	switch {
	case len(options) > 1 && (deny || sameOrigin):
		return Blockedf("the values of X-Frame-Options contradict each other")
	case deny, sameOrigin && slices.ContainsFunc(ancestors, foreign):
		return Blockedf("X-Frame-Options is %s", options[0])
	}
	return nil
}

// frameOptions returns each value of X-Frame-Options once, in lower case.
func frameOptions(header http.Header) []string {
	text := strings.ToLower(strings.Join(header["X-Frame-Options"], ","))
	options := strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' || r == '\t' })
	slices.Sort(options)
	return slices.Compact(options)
}

// CheckOpaque keeps another origin's documents and data out of a renderer that asks for them as a script or
// a stylesheet. It follows Chromium's Opaque Response Blocking, and needs only the start of the body.
func CheckOpaque(status int, header http.Header, essence string, start []byte) error {
	protected := mimetype.IsHTML(essence) || mimetype.IsJSON(essence) || essence == "text/plain" || mimetype.IsXML(essence)
	switch {
	case mimetype.IsJavaScript(essence), essence == "text/css", essence == "image/svg+xml":
		return nil
	case slices.Contains(neverScripts, essence), protected && noSniff(header), status == http.StatusPartialContent, looksLikeData(start):
		return Blockedf("another origin's %s may not be read without CORS", strings.TrimSpace(essence+" response"))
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
		object = bytes.TrimLeft(object, space)
		if bytes.HasPrefix(object, []byte(`"`)) {
			_, rest := mimetype.Unquote(string(object))
			return strings.HasPrefix(strings.TrimLeft(rest, space), ":")
		}
	}
	return bytes.HasPrefix(start, []byte("<")) || bytes.HasPrefix(start, []byte(")]}'"))
}

// ImageHeaderBytes returns how much of a body may go to a renderer that has asked for it as an image: enough for
// the header of the format that it sniffs as, and nothing of what is no image.
func ImageHeaderBytes(essence string, start []byte) int64 {
	switch mimetype.SniffImage(essence, start) {
	case "":
		return 0
	case "image/jpeg": // whose size follows its thumbnail and its colour profile
		return 128 << 10
	case "image/svg+xml", "image/avif", "image/x-icon":
		return 4 << 10
	}
	return 64
}
