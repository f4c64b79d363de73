// Package weburl parses URLs as browsers do, by the WHATWG URL standard.
package weburl

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"

	whatwgerrors "github.com/nlnwa/whatwg-url/errors"
	whatwg "github.com/nlnwa/whatwg-url/url"
	"golang.org/x/text/encoding"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// MaxLength is the longest URL that is fetched, as in Chromium.
const MaxLength = 2 << 20

// A URL is absolute and immutable.
type URL struct {
	parsed *whatwg.Url
	href   string
	origin origin.Origin
}

// The standard has added ^ to the set since the library was written.
var parser = whatwg.NewParser(whatwg.WithPathPercentEncodeSet(whatwg.PathPercentEncodeSet.Set('^')))

// Parse parses an absolute URL.
func Parse(raw string) (*URL, error) { return wrap(parser.Parse(raw)) }

func wrap(parsed *whatwg.Url, err error) (*URL, error) {
	if err != nil {
		cause := string(whatwgerrors.Type(err))
		if cause == "" {
			return nil, err
		}
		return nil, errors.New(strings.ToLower(cause[:1]) + strings.TrimSuffix(cause[1:], "."))
	}
	return &URL{parsed, parsed.Href(false), origin.New(parsed.Scheme(), parsed.Hostname(), parsed.Port())}, nil
}

// Resolve parses ref relative to u.
func (u *URL) Resolve(ref string) (*URL, error) { return wrap(u.parsed.Parse(ref)) }

// ResolveIn is Resolve for a reference found in a document of a legacy encoding,
// whose queries are sent in that encoding while its paths are sent in UTF-8. A nil enc means UTF-8.
func (u *URL) ResolveIn(enc encoding.Encoding, ref string) (*URL, error) {
	resolved, err := u.Resolve(ref)
	if err != nil || enc == nil || !resolved.IsHTTP() {
		return resolved, err
	}
	end := len(ref)
	if i := strings.IndexByte(ref, '#'); i >= 0 {
		end = i
	}
	start := strings.IndexByte(ref[:end], '?')
	if start < 0 {
		return resolved, nil
	}
	return u.Resolve(ref[:start] + encodeQuery(enc, ref[start:end]) + ref[end:])
}

func encodeQuery(enc encoding.Encoding, query string) string {
	var b strings.Builder
	encoder := enc.NewEncoder()
	for _, r := range query {
		if r < utf8.RuneSelf {
			b.WriteRune(r)
			continue
		}
		encoded, err := encoder.String(string(r))
		if err != nil {
			fmt.Fprintf(&b, "%%26%%23%d%%3B", r)
			continue
		}
		for _, c := range []byte(encoded) {
			if c <= ' ' || c > '~' || c == '#' {
				fmt.Fprintf(&b, "%%%02X", c)
			} else {
				b.WriteByte(c)
			}
		}
	}
	return b.String()
}

// String returns the URL's serialization.
func (u *URL) String() string { return u.href }

// WithoutFragment returns the serialization up to any "#", which is what identifies a resource.
func (u *URL) WithoutFragment() string {
	href, _, _ := strings.Cut(u.href, "#")
	return href
}

// Public returns the serialization without credentials and fragment: what may be shown, or sent as a referrer.
func (u *URL) Public() string {
	if !u.IsHTTP() {
		return u.WithoutFragment()
	}
	return u.origin.String() + u.RequestURI()
}

// Scheme returns the scheme, without a colon.
func (u *URL) Scheme() string { return u.parsed.Scheme() }

// Origin returns the URL's origin.
func (u *URL) Origin() origin.Origin { return u.origin }

// Path returns the path, still percent-encoded.
func (u *URL) Path() string { return u.parsed.Pathname() }

// IsHTTP reports whether the scheme is http or https.
func (u *URL) IsHTTP() bool { return u.origin.Scheme == "http" || u.origin.Scheme == "https" }

// RequestURI returns the path and query.
func (u *URL) RequestURI() string {
	if _, query, ok := strings.Cut(u.WithoutFragment(), "?"); ok {
		return u.Path() + "?" + query
	}
	return u.Path()
}

// WithScheme returns u under another of the HTTP and WebSocket schemes.
func (u *URL) WithScheme(scheme string) *URL { return u.With("protocol", scheme) }

// Parts returns the properties of a script's URL object.
func (u *URL) Parts() map[string]string {
	p := u.parsed
	return map[string]string{
		"href": u.href, "origin": u.shownOrigin().String(), "protocol": p.Protocol(), "username": p.Username(), "password": p.Password(),
		"host": p.Host(), "hostname": p.Hostname(), "port": p.Port(), "pathname": p.Pathname(), "search": p.Search(), "hash": p.Hash(),
	}
}

// shownOrigin is the URL standard's origin, which for a blob: URL is that of the URL within it. No check goes by it.
func (u *URL) shownOrigin() origin.Origin {
	if u.Scheme() == "blob" {
		if inner, err := Parse(u.parsed.Pathname()); err == nil && inner.IsHTTP() {
			return inner.origin
		}
	}
	return u.origin
}

// With returns u with one of those properties set, as a script would set it.
func (u *URL) With(part, value string) *URL {
	p := u.parsed.Clone()
	if set := map[string]func(string){
		"protocol": p.SetProtocol, "username": p.SetUsername, "password": p.SetPassword, "host": p.SetHost, "hostname": p.SetHostname,
		"port": p.SetPort, "pathname": p.SetPathname, "search": p.SetSearch, "hash": p.SetHash,
	}[part]; set != nil {
		set(value)
	}
	changed, _ := wrap(p, nil)
	return changed
}

// NetURL returns u for use with net/http, such that the request line has exactly u's bytes.
func (u *URL) NetURL() *url.URL {
	out := &url.URL{Scheme: u.Scheme(), Host: u.parsed.Host(), Path: unescape(u.Path()), RawPath: u.Path()}
	_, out.RawQuery, out.ForceQuery = strings.Cut(u.WithoutFragment(), "?")
	if out.EscapedPath() != u.Path() {
		// net/url would escape more than browsers do. It leaves an opaque part alone.
		out.Opaque = u.Path()
		if strings.HasPrefix(out.Opaque, "//") {
			out.Opaque = "//" + out.Host + out.Opaque
		}
	}
	if name, password := u.parsed.Username(), u.parsed.Password(); name != "" || password != "" {
		out.User = url.UserPassword(unescape(name), unescape(password))
	}
	return out
}

func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}

// EscapeHighBytes is for a reference in a header. It passes its bytes on as they are, whatever their encoding.
func EscapeHighBytes(ref string) string {
	var b strings.Builder
	for _, c := range []byte(ref) {
		if c > '~' {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}
