package har

import (
	"math"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/contenthash"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// Jitter is how many milliseconds a server's wait may differ between two recordings by chance. Each has only one sample of it.
const Jitter = 250

// WithWaitsOf returns a copy of the archive whose servers wait as long as those of another do for the same file, so that
// chance does not tell the two apart. The pages' own origins count as one, and keep a difference of more than [Jitter].
func (a *Archive) WithWaitsOf(other *Archive, page, othersPage *weburl.URL) *Archive {
	delays := map[string]float64{}
	roundTrips := other.roundTrips()
	for _, e := range slices.Backward(other.Log.Entries) {
		if u, err := weburl.Parse(e.Request.URL); err == nil && e.Response.replayable() && e.FromCache == "" {
			delays[waitKey(u, othersPage)] = max(e.Timings.Wait-roundTrips[u.Origin().Host], 0)
		}
	}

	copied := &Archive{Log: a.Log, unknown: a.unknown}
	copied.Log.Entries = slices.Clone(a.Log.Entries)
	roundTrips = a.roundTrips()
	for i, e := range a.Log.Entries {
		u, err := weburl.Parse(e.Request.URL)
		if err != nil {
			continue
		}
		file := waitKey(u, page)
		delay, known := delays[file]
		wait := delay + roundTrips[u.Origin().Host]
		isOwn := strings.HasPrefix(file, "/")
		if known && (!isOwn || math.Abs(wait-e.Timings.Wait) <= Jitter) {
			copied.Log.Entries[i].Timings.Wait = wait
		}
	}
	return copied
}

// waitKey returns a URL without its hashes and its query, and without its origin if that is the page's.
func waitKey(u, page *weburl.URL) string {
	file := contenthash.Strip(u.Path())
	if u.Origin().Same(page.Origin()) {
		return file
	}
	return u.Origin().String() + file
}
