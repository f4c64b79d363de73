// Package result holds what is known of a page load, all of it derived from the event log.
// Its types marshal to the pages of Forerun's JSON report.
package result

import (
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"
)

// Millis is a time in milliseconds since the start of the navigation. As in the W3C's
// timing interfaces, 0 also stands for a moment that never came or does not apply.
type Millis float64

func millis(d time.Duration) Millis { return Millis(max(d, 0)) / Millis(time.Millisecond) }

// MarshalJSON rounds to a tenth.
func (m Millis) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, math.Round(float64(m)*10)/10, 'f', -1, 64), nil
}

// A Page is one navigation.
type Page struct {
	URL    string `json:"url"`    // after redirects
	Status int    `json:"status"` // 0 if there was no response
	Error  string `json:"error,omitempty"`

	Renderer   Renderer   `json:"renderer"`
	Navigation Navigation `json:"navigation"`
	Paint      Paint      `json:"paint"`
	Resources  []Resource `json:"resources"` // in the order in which they were asked for, without the document
	Hints      []Hint     `json:"hints"`
	Notes      []Note     `json:"notes,omitempty"`

	// Waiting has what speculation rules would ask for if the pointer came to a link.
	Waiting []Hint `json:"waiting,omitempty"`

	Predictions []Prediction `json:"predictions,omitempty"`

	Started time.Time `json:"-"`
}

// Requests returns the document's, and then those of its resources.
func (p Page) Requests() []Resource {
	return slices.Concat([]Resource{p.Navigation.Resource}, p.Resources)
}

// A Renderer is the process that read the page. PID is 0 if the page never got one.
type Renderer struct {
	PID     int      `json:"pid"`
	Sandbox []string `json:"sandbox"` // the layers in force
}

// A Resource is one fetch, under the names of Resource Timing. Its moments are listed in their order.
// All but the first three belong to the last hop. Phases that an open connection spared it fall on FetchStart.
type Resource struct {
	Name          string `json:"name"` // the URL that was asked for
	InitiatorType string `json:"initiatorType"`
	Destination   string `json:"destination"`
	Priority      string `json:"priority"`

	StartTime                 Millis `json:"startTime"`
	RedirectStart             Millis `json:"redirectStart"`
	RedirectEnd               Millis `json:"redirectEnd"`
	FetchStart                Millis `json:"fetchStart"`
	DomainLookupStart         Millis `json:"domainLookupStart"`
	DomainLookupEnd           Millis `json:"domainLookupEnd"`
	ConnectStart              Millis `json:"connectStart"`
	SecureConnectionStart     Millis `json:"secureConnectionStart"`
	ConnectEnd                Millis `json:"connectEnd"`
	RequestStart              Millis `json:"requestStart"`
	ResponseStart             Millis `json:"responseStart"` // of a 103, if there was one
	FinalResponseHeadersStart Millis `json:"finalResponseHeadersStart"`
	ResponseEnd               Millis `json:"responseEnd"`

	RedirectCount   int    `json:"redirectCount"`
	ResponseStatus  int    `json:"responseStatus"`
	NextHopProtocol string `json:"nextHopProtocol"`
	TransferSize    int64  `json:"transferSize"` // with 300 bytes for the headers, as the standard has it
	EncodedBodySize int64  `json:"encodedBodySize"`
	DecodedBodySize int64  `json:"decodedBodySize"`
	Error           string `json:"error,omitempty"`

	// Blocked says that it has failed only because the user has ruled its URL out.
	Blocked bool `json:"blocked,omitempty"`

	// Cache is hit, stale, shared, validated or prefetched if the body did not come over the network for this request.
	Cache string `json:"cache,omitempty"`

	// CrossOrigin is what the attribute of that name would have to say to make this request: anonymous or use-credentials.
	CrossOrigin string `json:"crossOrigin,omitempty"`
	Integrity   string `json:"-"`

	// Module says that it is a script of that kind.
	Module bool `json:"module,omitempty"`

	// Preloadable says that a preload in the main document could make the same request. Srcset and Sizes are those that an image was chosen by.
	Preloadable   bool   `json:"-"`
	Srcset, Sizes string `json:"-"`

	// Speculative is set for the fetch of a hint. Connection is the same number for all that shared one, or 0.
	Speculative bool   `json:"speculative,omitempty"`
	Connection  uint64 `json:"connection,omitempty"`

	// Initiator is the URL of what has named it or led to it: the document, a stylesheet, a script, or data that a script has waited for.
	Initiator string `json:"initiator,omitempty"`

	// RenderBlocking says that nothing was painted before it had come, and Critical that it is in the largest paint's chain.
	RenderBlocking bool `json:"renderBlocking,omitempty"`
	Critical       bool `json:"critical,omitempty"`

	Header http.Header `json:"-"` // of the response
}

// Kind returns its destination as a preload's "as" names it, where that of a script's own request is "fetch".
func (r Resource) Kind() string {
	if r.Destination == "empty" {
		return "fetch"
	}
	return r.Destination
}

// Failed reports whether it has ended in an error, or with a status of 400 or above.
func (r Resource) Failed() bool { return r.Error != "" || r.ResponseStatus >= http.StatusBadRequest }

// Failure says in a few words why it has failed. It returns "" if it has not, or was still in flight.
func (r Resource) Failure() string {
	switch {
	case r.ResponseStatus >= http.StatusBadRequest:
		return "status " + strconv.Itoa(r.ResponseStatus)
	case r.ResponseEnd == 0:
		return ""
	}
	return r.Error
}

// Navigation is the main document's fetch and its milestones, under the names of Navigation Timing.
type Navigation struct {
	Resource

	// RenderReady is when the body had begun and every render-blocking resource had arrived.
	RenderReady Millis `json:"renderReady"`

	DOMInteractive             Millis `json:"domInteractive"`
	DOMContentLoadedEventStart Millis `json:"domContentLoadedEventStart"`
	DOMContentLoadedEventEnd   Millis `json:"domContentLoadedEventEnd"`
	LoadEventStart             Millis `json:"loadEventStart"`
	LoadEventEnd               Millis `json:"loadEventEnd"`
	ActivationStart            Millis `json:"activationStart"`
}

// A Verdict says what became of a hint's work.
type Verdict string

// The verdicts.
const (
	Used       Verdict = "used"       // it served a real request or navigation
	Ready      Verdict = "ready"      // it is done, and waits for a later navigation
	Unused     Verdict = "unused"     // it was done, and nothing needed it
	Mismatched Verdict = "mismatched" // it was needed, but could not be used
	Redundant  Verdict = "redundant"  // it had been done or asked for already
	Ignored    Verdict = "ignored"    // it was never started: invalid, or refused by the policy
	Failed     Verdict = "failed"     // it failed or was abandoned
	Unknown    Verdict = "unknown"    // something that might have used it did not run, or has yet to
	Waiting    Verdict = "waiting"    // it is a rule's, and starts only when the pointer comes to a link
)

// Faulty reports whether a hint's work is known to have served nothing.
func (v Verdict) Faulty() bool { return v == Unused || v == Mismatched || v == Failed }

// A Hint is one resource hint and its verdict.
type Hint struct {
	Rel     string  `json:"rel"`
	URL     string  `json:"url"`
	As      string  `json:"as,omitempty"`
	Legacy  bool    `json:"legacy"` // today's Chromium ignores it
	Source  Source  `json:"source"`
	Verdict Verdict `json:"verdict"`
	Reason  string  `json:"reason,omitempty"`
	Fix     string  `json:"fix,omitempty"` // the tag or header to use instead, or several with a line each

	WastedBytes int64 `json:"wastedBytes,omitempty"`

	// Warning is set if fetching its URL ahead of a click may do something, such as log the user out.
	Warning string `json:"warning,omitempty"`

	// Href is that of the first link that a waiting hint waits at, if there is one.
	Href string `json:"-"`
}

// A Source is where a hint was found.
type Source struct {
	Kind string `json:"kind"` // markup, anchor, script, rules, header or early-hints
	URL  string `json:"url"`  // of the document, or of the response that has the header
	Line int    `json:"line,omitempty"`

	// Script and ScriptLine say where a script has made it, if that is known.
	Script     string `json:"script,omitempty"`
	ScriptLine int    `json:"scriptLine,omitempty"`
}

// A Note is something else worth knowing, such as a script's error.
type Note struct {
	Text string `json:"text"`
	URL  string `json:"url,omitempty"`
	Line int    `json:"line,omitempty"`

	// ScriptFailed says that it is about a script which did not run to its end.
	ScriptFailed bool `json:"scriptFailed,omitempty"`
}

// A Prediction is work that the predictor started for a page, without a hint.
type Prediction struct {
	Motivation string `json:"motivation"`
	Action     string `json:"action"` // resolve, preconnect or fetch
	URL        string `json:"url"`    // or the origin, or the host
}

// A Prerender is what became of one. Reason is empty while it waits.
type Prerender struct {
	URL     string `json:"url"`
	Trigger string `json:"trigger"`
	Reason  string `json:"reason,omitempty"`
	PID     int    `json:"pid,omitempty"` // of its renderer, unless it was refused or abandoned
}

// A Table is a view of the browser's state.
type Table struct {
	Title   string     `json:"title"`
	Columns []string   `json:"columns"`
	Rows    [][]string `json:"rows"`
}
