package har

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/altsvc"
)

// This file has a replay offer HTTP/3 where and how the recorded servers did.

// isHTTP3 knows each tool's name for it.
func (e entry) isHTTP3() bool {
	version := strings.ToLower(e.Response.Version)
	return strings.HasPrefix(version, "h3") || strings.HasPrefix(version, "http/3")
}

// handshakeTrip returns the first round trip of the entry's connection, or at most 0 if it waited for none.
func (e entry) handshakeTrip() float64 {
	const leastHandshake = 1 // a QUIC connection that takes less has resumed with early data
	switch {
	case !e.isHTTP3():
		return e.Timings.Connect - max(e.Timings.SSL, 0)
	case e.Timings.Connect < leastHandshake:
		return 0
	}
	return e.Timings.Connect
}

// httpsRecords returns the hosts that were known to offer HTTP/3 before their first responses.
// Another tool's file does not name them, but its first entry for each went that way.
func (a *Archive) httpsRecords() map[string]bool {
	known := map[string]bool{}
	for _, host := range a.Log.HTTP3Hosts {
		known[host] = true
	}
	for _, e := range a.Log.Entries {
		u, err := weburl.Parse(e.Request.URL)
		if err != nil || e.Response.Version == "" {
			continue
		}
		if _, met := known[u.Origin().Host]; !met {
			known[u.Origin().Host] = e.isHTTP3()
		}
	}
	return known
}

// keepOfferOfHTTP3 leaves of an Alt-Svc header what the lab can honour: HTTP/3 on the origin's own port.
func keepOfferOfHTTP3(header http.Header, at origin.Origin) {
	offers := strings.Join(header.Values("Alt-Svc"), ",")
	header.Del("Alt-Svc")
	if altsvc.Port(offers, altsvc.Server{Host: at.Host, Port: at.Port}) != 0 {
		header.Set("Alt-Svc", fmt.Sprintf(`h3=":%d"`, at.Port))
	}
}
