package stack

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/forerun-project/forerun/internal/drain"
	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/internal/vhost"
)

// The bounds of the credential cache.
const maxAuthOrigins, maxSpacesPerOrigin = 100, 10

// authLayer adds what the user supplied for an origin, and answers Basic challenges (RFC 7617)
// with the credentials in the URL or those that have worked for the realm before.
type authLayer struct {
	supplied map[origin.Origin]Supplied
	next     http.RoundTripper

	remembers atomic.Bool // any space at all

	mu     sync.Mutex
	spaces *lru.Map[authServer, []space]
}

// An authServer is whom credentials have been shown to: one site of one server.
type authServer struct {
	origin origin.Origin
	vhost  string
}

// A space is a folder in which an identity has been accepted.
type space struct {
	realm, folder string
	user          *url.Userinfo
}

func newAuthLayer(supplied []Supplied, next http.RoundTripper) *authLayer {
	l := &authLayer{supplied: map[origin.Origin]Supplied{}, next: next, spaces: lru.New[authServer, []space](maxAuthOrigins)}
	for _, s := range supplied {
		l.supplied[origin.Of(s.Origin)] = s
	}
	return l
}

func (l *authLayer) RoundTrip(req *http.Request) (*http.Response, error) {
	if len(l.supplied) == 0 && req.URL.User == nil && !l.remembers.Load() {
		return l.next.RoundTrip(req)
	}
	to := authServer{origin: origin.Of(req.URL)}
	if supplied, ok := l.supplied[to.origin]; ok {
		options := *optionsOf(req.Context())
		options.decode = req.Header["Accept-Encoding"] == nil // whoever made the request expects plain bytes
		options.hostSupplied = supplied.host() != ""
		req = req.WithContext(WithOptions(req.Context(), options))
		supplied.applyTo(req)
	}
	if req.Header["Authorization"] != nil || optionsOf(req.Context()).Anonymous {
		return l.next.RoundTrip(req)
	}
	to.vhost = vhost.Name(req)
	sent := l.find(to, func(s space) bool { return strings.HasPrefix(req.URL.Path, s.folder) })
	if sent == nil && req.URL.User == nil && l.find(to, func(space) bool { return true }) == nil {
		return l.next.RoundTrip(req)
	}
	resp, err := l.send(req, sent)
	if err != nil || resp.StatusCode != http.StatusUnauthorized {
		return resp, err
	}
	realm, ok := basicRealm(resp.Header)
	user := req.URL.User
	if user == nil {
		user = l.find(to, func(s space) bool { return s.realm == realm })
	}
	if !ok || user == nil || user.String() == sent.String() || !rewind(req) {
		return resp, nil
	}
	drain.Response(resp)
	if resp, err = l.send(req, user); err == nil && resp.StatusCode != http.StatusUnauthorized {
		folder, _ := path.Split(req.URL.Path)
		l.remember(to, space{realm, folder, user})
	}
	return resp, err
}

// host returns the Host field that is supplied, or "".
func (s Supplied) host() string {
	for name, values := range s.Header {
		if strings.EqualFold(name, "Host") && len(values) > 0 {
			return values[0]
		}
	}
	return ""
}

func (s Supplied) applyTo(req *http.Request) {
	req.Host = cmp.Or(asciiAuthority(s.host()), req.Host)
	for name, values := range s.Header {
		if name := http.CanonicalHeaderKey(name); name != "Host" {
			req.Header[name] = slices.Clip(values)
		}
	}
	if req.Header["Authorization"] == nil {
		authorize(req, s.User)
	}
}

func authorize(req *http.Request, user *url.Userinfo) {
	if user != nil {
		password, _ := user.Password()
		req.SetBasicAuth(user.Username(), password)
	}
}

// send gives the layers below a copy, since they add to the headers.
func (l *authLayer) send(req *http.Request, user *url.Userinfo) (*http.Response, error) {
	attempt := *req
	attempt.Header = maps.Clone(req.Header)
	authorize(&attempt, user)
	return l.next.RoundTrip(&attempt)
}

func (l *authLayer) find(at authServer, match func(space) bool) *url.Userinfo {
	l.mu.Lock()
	defer l.mu.Unlock()
	spaces, _ := l.spaces.Get(at)
	if i := slices.IndexFunc(spaces, match); i >= 0 {
		return spaces[i].user
	}
	return nil
}

func (l *authLayer) remember(at authServer, s space) {
	l.remembers.Store(true)
	l.mu.Lock()
	defer l.mu.Unlock()
	spaces, _ := l.spaces.Get(at)
	l.spaces.Put(at, append([]space{s}, spaces[:min(len(spaces), maxSpacesPerOrigin-1)]...))
}

// basicRealm finds the Basic challenge among those of a 401.
func basicRealm(header http.Header) (realm string, ok bool) {
	for _, field := range header["Www-Authenticate"] {
		for challenge := range strings.SplitSeq(field, ",") {
			scheme, parameter, _ := strings.Cut(strings.TrimSpace(challenge), " ")
			if strings.EqualFold(scheme, "basic") {
				_, realm, _ = strings.Cut(parameter, "=")
				return strings.Trim(realm, `" `), true
			}
		}
	}
	return "", false
}

// rewind readies req to be sent again, and reports whether that is possible.
func rewind(req *http.Request) bool {
	if !hasBody(req) {
		return true
	}
	if req.GetBody == nil {
		return false
	}
	body, err := req.GetBody()
	if err == nil {
		req.Body = body
	}
	return err == nil
}
