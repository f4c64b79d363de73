// Package pagelog holds the events about pages, which share the log with those of the network stack.
// They state facts. Package result draws the conclusions.
package pagelog

import (
	"errors"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
)

// A Milestone is a moment in the life of a page's main document.
type Milestone int

// The milestones.
const (
	BodyStarted Milestone = iota
	RenderReady
	Interactive
	ContentLoadedStart
	ContentLoadedEnd
	LoadStart
	LoadEnd
)

func (m Milestone) String() string {
	return [...]string{"bodyStarted", "renderReady", "interactive", "contentLoadedStart", "contentLoadedEnd", "loadStart", "loadEnd"}[m]
}

// The events whose source is a page.
type (
	// Committed hands the document to a renderer.
	Committed struct {
		netlog.Custom
		PID     int
		Sandbox []string
	}

	// Reached is the passing of a milestone.
	Reached struct {
		netlog.Custom
		Milestone Milestone
	}

	// Noted is something for the reader of the report. URL and Line may be zero.
	Noted struct {
		netlog.Custom
		Text, URL        string
		Line             int
		ScriptIncomplete bool

		// Gap says that the page has met something which Chromium has, and we lack.
		// Resources are the only URLs that this can have led to, if those are known.
		Gap       bool
		Resources []string
	}

	// FontsNamed gives the URLs of a page's font faces. Any says that a script may make others.
	FontsNamed struct {
		netlog.Custom
		URLs []string
		Any  bool
	}

	// TimerPending says when the next timer of one of a page's documents is due, from the page's start.
	// It leaves out those that have come round several times, and is 0 if there is no other.
	TimerPending struct {
		netlog.Custom
		Document uint32
		Due      time.Duration
	}

	// LinkSeen says that the page links to an origin.
	LinkSeen struct {
		netlog.Custom
		Origin origin.Origin
	}

	// PageFailed gives the reason why the page did not load.
	PageFailed struct {
		netlog.Custom
		Err error
	}
)

// The events whose source is a fetch. The network stack logs each hop under the same source.
type (
	// FetchStarted opens a fetch. Hint is set if it is a hint's work.
	FetchStarted struct {
		netlog.Custom
		Page, Hint             netlog.Source
		URL                    string
		Initiator, Destination string
		Cause                  string // the URL of the resource that has led to it, or ""
		Priority               pool.Priority
		Navigation             bool // of the page itself
		CORS, WithCookies      bool // as a crossorigin attribute would ask
		Integrity              string
		ForCache               bool // it is a preload that reaches the page only through the cache
		Graced                 bool // it is a prefetch that may serve once however stale
		Module                 bool
		Preloadable            bool   // a preload could make the same request
		Srcset, Sizes          string // that an image was chosen by
	}

	// FetchHop is the start of a request for one URL: the first, or that of a redirect.
	FetchHop struct {
		netlog.Custom
		URL       string
		Origin    origin.Origin
		Anonymous bool
	}

	// FetchEnded is the last event. DecodedBytes counts after content decoding.
	FetchEnded struct {
		netlog.Custom
		DecodedBytes int64
		Err          error
	}
)

// The events whose source is a hint. The network stack logs its lookup or preconnect under the same source.
type (
	// HintSeen opens a hint.
	HintSeen struct {
		netlog.Custom
		Page      netlog.Source
		Rel, As   string
		URL       string
		Origin    origin.Origin
		Anonymous bool
		Legacy    bool
		Place     Place

		// OtherCredentials is the tag with its crossorigin attribute reversed.
		OtherCredentials string

		// Acts says that it is for a later page, whose link seems to do something besides leading there.
		Acts bool
	}

	// HintIgnored says why no work was started. Fix may be empty.
	HintIgnored struct {
		netlog.Custom
		Reason, Fix string
	}

	// HintRedundant says who had asked for the same work before.
	HintRedundant struct {
		netlog.Custom
		Reason string
	}

	// HintDone ends the work.
	HintDone struct {
		netlog.Custom
		Err error
	}

	// HintUsed says that a request took the hint's response.
	HintUsed struct{ netlog.Custom }

	// HintMismatched says why a request for the same URL could not.
	HintMismatched struct {
		netlog.Custom
		Reason, Fix string
	}

	// HintNearlyMatched says that the page has asked for what may be the same file under another URL.
	HintNearlyMatched struct {
		netlog.Custom
		URL, Fix   string
		Difference Difference
	}

	// HintWaiting says that a rule would start the work if the pointer came to a link. Href is that of the first such link, or "".
	HintWaiting struct {
		netlog.Custom
		Href       string
		NeedsPress bool
	}
)

// A Difference is what tells two URLs of one file apart.
type Difference string

// The differences.
const (
	OtherQuery  Difference = "query"
	OtherHost   Difference = "host"
	OtherHash   Difference = "content hash"
	OtherFormat Difference = "format"
)

// ErrHTML is the failure of a hint's fetch that is answered with a page where it needs something else.
var ErrHTML = errors.New("the server answered with an HTML page, as many do for a file that is missing")

// ErrRuledOut is wrapped by the failure of a fetch whose URL the user has blocked.
var ErrRuledOut = errors.New("its URL is one of those to block")

// A PlaceKind is a way for a hint to arrive.
type PlaceKind string

// The kinds of place.
const (
	InMarkup     PlaceKind = "markup"
	InAnchor     PlaceKind = "anchor"
	InScript     PlaceKind = "script"
	InRules      PlaceKind = "rules"
	InHeader     PlaceKind = "header"
	InEarlyHints PlaceKind = "early-hints"
)

// A Place is where a hint came from. Line is 0 outside markup.
type Place struct {
	Kind PlaceKind
	URL  string
	Line int

	// Script and ScriptLine say where a script has made it, if that is known.
	Script     string
	ScriptLine int
}
