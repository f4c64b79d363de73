package resourcedispatcher

import (
	"strings"

	"github.com/forerun-project/forerun/internal/web/referrer"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/stack"
)

// Short names for the destinations.
const (
	destEmpty    = ipc.Destination_DESTINATION_EMPTY
	destDocument = ipc.Destination_DESTINATION_DOCUMENT
	destIframe   = ipc.Destination_DESTINATION_IFRAME
	destScript   = ipc.Destination_DESTINATION_SCRIPT
	destStyle    = ipc.Destination_DESTINATION_STYLE
	destImage    = ipc.Destination_DESTINATION_IMAGE
	destFont     = ipc.Destination_DESTINATION_FONT
	destAudio    = ipc.Destination_DESTINATION_AUDIO
	destVideo    = ipc.Destination_DESTINATION_VIDEO
	destTrack    = ipc.Destination_DESTINATION_TRACK
)

func destinationName(d ipc.Destination) string {
	return strings.ToLower(strings.TrimPrefix(d.String(), "DESTINATION_"))
}

// A request is what is to be fetched, in the terms of the Fetch standard.
type request struct {
	client *Document // nil for a navigation that the user began
	url    *weburl.URL
	hint   *Hint // whose work it is, if any

	destination    ipc.Destination
	mode           ipc.Mode
	credentials    ipc.Credentials
	fetchPriority  ipc.FetchPriority
	role           ipc.Role
	referrerPolicy referrer.Policy
	initiator      string
	integrity      string
}

// A requestKey is all that two requests must agree in for one to serve the other.
type requestKey struct {
	url         string
	destination ipc.Destination
	mode        ipc.Mode
	credentials ipc.Credentials
}

func (r *request) key() requestKey {
	return requestKey{r.url.WithoutFragment(), r.destination, r.mode, r.credentials}
}

func (r *request) navigates() bool {
	return r.destination == destDocument || r.destination == destIframe
}

func (r *request) is(rel Rel) bool { return r.hint != nil && r.hint.Rel == rel }

// needsBody reports whether a renderer has any use for the bytes.
func (r *request) needsBody() bool {
	switch r.destination {
	case destDocument, destIframe, destScript, destStyle, destEmpty:
		return !r.is(Prefetch)
	}
	return false
}

// priority is Chromium's for this kind of resource.
func (r *request) priority() stack.Priority {
	if r.is(Prefetch) {
		return stack.Idle
	}
	priority := stack.Lowest
	switch r.destination {
	case destDocument, destIframe:
		return stack.Highest
	case destStyle:
		priority = map[ipc.Role]stack.Priority{ipc.Role_ROLE_NORMAL: stack.Highest, ipc.Role_ROLE_LATE: stack.Low, ipc.Role_ROLE_DEFERRED: stack.Idle}[r.role]
	case destScript:
		priority = map[ipc.Role]stack.Priority{ipc.Role_ROLE_NORMAL: stack.Medium, ipc.Role_ROLE_LATE: stack.Low, ipc.Role_ROLE_DEFERRED: stack.Lowest}[r.role]
	case destFont:
		if priority = stack.Highest; r.hint != nil {
			priority = stack.Medium // a preloaded font yields to the stylesheets
		}
	case destEmpty:
		priority = stack.Medium
	}
	switch {
	case r.fetchPriority == ipc.FetchPriority_FETCH_PRIORITY_HIGH:
		return max(priority, stack.Medium)
	case r.fetchPriority == ipc.FetchPriority_FETCH_PRIORITY_LOW && priority == stack.Highest:
		return stack.Medium
	case r.fetchPriority == ipc.FetchPriority_FETCH_PRIORITY_LOW:
		return min(priority, stack.Lowest)
	}
	return priority
}

// incremental reports whether a part of the body is of any use.
func (r *request) incremental() bool {
	return r.destination != destStyle && r.destination != destScript && r.destination != destFont
}
