package pagelog

import (
	"net/http"

	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
)

// More events whose source is a page.
type (
	// Activated is the swap of a prerendered page into its tab.
	Activated struct{ netlog.Custom }

	// Predicted is work that the predictor has started because of the page.
	Predicted struct {
		netlog.Custom
		Motivation, Action, URL string
	}
)

// Prefetched is the outcome in a [netlog.CacheAnswered] of a navigation that a speculation rule had fetched.
const Prefetched = "prefetched"

// HintWasted says why a hint's work, which waited for a later navigation, was thrown away.
type HintWasted struct {
	netlog.Custom
	Reason string
}

// A Sighting is one exchange of a page, as the predictor gets to see it. It is no event, since it has the request's headers.
type Sighting struct {
	Request  *http.Request
	Options  stack.Options
	Peer     stack.Peer
	Response *http.Response

	Document bool // it is the page's own
	Static   bool // a stylesheet, script, font or image
}
