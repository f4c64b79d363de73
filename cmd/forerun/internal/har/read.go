package har

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file reads an archive, and says what it has.

// maxStatus is the highest that a server can send.
const maxStatus = 999

// Read reads a HAR file that holds its bodies itself.
func Read(data []byte) (*Archive, error) { return read(data, nil) }

// read takes nil for a file that has no folder.
func read(data []byte, from *attachments) (*Archive, error) {
	a, text := new(Archive), textfile.Decode(data)
	if err := json.Unmarshal([]byte(text), a); err != nil {
		return nil, fmt.Errorf("not a HAR file: %w", textfile.JSONError(text, err))
	}
	if a.Log.Entries == nil {
		return nil, errors.New("not a HAR file: it has no log with entries")
	}
	for i := 0; from != nil && i < len(a.Log.Entries); i++ {
		if err := from.embed(&a.Log.Entries[i]); err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(a.Log.Entries, func(e entry) bool { return e.Response.Content.Text != "" }) {
		return nil, errors.New("it has no response bodies: make it with --record, or save it from the browser with content")
	}
	return a, nil
}

// FirstURL returns that of the first request.
func (a *Archive) FirstURL() string { return a.Log.Entries[0].Request.URL }

// Started returns when the first answered request to one of the given hosts began, or zero.
func (a *Archive) Started(counts func(host string) bool) time.Time {
	for _, e := range a.Log.Entries {
		if u, err := weburl.Parse(e.Request.URL); err == nil && e.Response.replayable() && counts(u.Origin().Host) {
			started, _ := time.Parse(time.RFC3339, e.Started)
			return started
		}
	}
	return time.Time{}
}

// A Match says how well a recording can answer for a URL.
type Match int

// The matches.
const (
	Lacking    Match = iota
	OtherQuery       // it has the same path with another query
	Exact
)

// Match is safe for concurrent use. The archive must not change after its first call.
func (a *Archive) Match(url string) Match {
	a.index.Do(a.makeIndex)
	u, err := weburl.Parse(url)
	if err != nil {
		return Lacking
	}
	exact, loose := keys("", u)
	return max(a.index.matches[exact], min(a.index.matches[loose], OtherQuery))
}

// Download returns how long the first body from a URL took to arrive, or 0. It is safe for concurrent use, as Match is.
func (a *Archive) Download(url string) time.Duration {
	a.index.Do(a.makeIndex)
	u, err := weburl.Parse(url)
	if err != nil {
		return 0
	}
	exact, _ := keys("", u)
	return a.index.downloads[exact]
}

func (a *Archive) makeIndex() {
	matches, downloads := map[string]Match{}, map[string]time.Duration{}
	for _, e := range slices.Backward(a.Log.Entries) {
		if u, err := weburl.Parse(e.Request.URL); err == nil && e.Response.replayable() {
			exact, loose := keys("", u)
			matches[exact] = Exact
			matches[loose] = max(matches[loose], OtherQuery)
			downloads[exact] = time.Duration(e.Timings.Receive * float64(time.Millisecond))
		}
	}
	a.index.matches, a.index.downloads = matches, downloads
}

// replayable reports whether r is a final response that says what its resource is.
func (r response) replayable() bool {
	if r.Status == http.StatusNotModified {
		return r.Content.Text != ""
	}
	return r.Status >= http.StatusOK && r.Status <= maxStatus
}

// keys returns what a request is found by: all of its URL, or else without the query, which scripts fill with random numbers.
func keys(method string, u *weburl.URL) (exact, loose string) {
	exact = method + " " + asURI(u.Public())
	loose, _, _ = strings.Cut(exact, "?")
	return exact, loose
}
