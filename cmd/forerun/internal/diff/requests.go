package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/thirdparty"
	"github.com/forerun-project/forerun/net/stack"
)

// A Request is one file that has changed. Before is nil for a new one, and After for one that is gone.
type Request struct {
	Changes []Change `json:"changes"` // the weightiest first
	Kind    string   `json:"kind"`
	Before  *Fetch   `json:"before,omitempty"`
	After   *Fetch   `json:"after,omitempty"`

	// Breaks says that it has begun to fail, and that the page is unlikely to be whole without it.
	Breaks bool `json:"breaks,omitempty"`
}

// A Fetch is a request in one version.
type Fetch struct {
	URL   string        `json:"url"`
	Bytes int64         `json:"bytes"`
	Start result.Millis `json:"start"`
	End   result.Millis `json:"end"`

	Failure string `json:"failure,omitempty"`

	// RenderBlocking and Critical are those of its resource.
	RenderBlocking bool `json:"renderBlocking,omitempty"`
	Critical       bool `json:"critical,omitempty"`
}

// A Change is one way in which a request differs.
type Change string

// The changes.
const (
	Fails    Change = "fails"
	New      Change = "new"
	Larger   Change = "larger"
	Blocking Change = "blocking" // it has begun to block rendering
	Later    Change = "later"    // it ends later, or the largest paint waits for it and it starts later
	Gone     Change = "gone"
	Smaller  Change = "smaller"
	Sooner   Change = "sooner"
)

var byWeight = []Change{Fails, New, Larger, Blocking, Gone, Later, Smaller, Sooner}

// Smaller differences are what other hashes make of a file's compression, and of the order of its packets.
var (
	noticeableSize = Threshold{Amount: 200, Percent: 1}
	noticeableTime = Threshold{Amount: 50, Percent: 2}
)

// Latest returns the fetch after the change, if there is one.
func (r Request) Latest() *Fetch { return cmp.Or(r.After, r.Before) }

// isUnreachable reports whether it is new, and has failed only because the network is off.
func (r Request) isUnreachable() bool {
	return r.Before == nil && strings.Contains(r.After.Failure, stack.ErrOffline.Error())
}

func requests(before, after result.Page) []Request {
	b, a := sent(before), sent(after)
	changed := []Request{}
	for _, p := range match(itemsOf(b, before), itemsOf(a, after)) {
		var r Request
		if p.before >= 0 {
			r.Before, r.Kind = fetchOf(b[p.before]), b[p.before].Kind()
		}
		if p.after >= 0 {
			r.After, r.Kind = fetchOf(a[p.after]), a[p.after].Kind()
		}
		r.Changes = r.changes()
		r.Breaks = slices.Contains(r.Changes, Fails) && isNeeded(a[p.after], after) && (!r.isUnreachable() || r.After.RenderBlocking)
		if r.Changes != nil {
			changed = append(changed, r)
		}
	}
	slices.SortStableFunc(changed, func(p, q Request) int {
		return cmp.Or(slices.Index(byWeight, p.Changes[0])-slices.Index(byWeight, q.Changes[0]), cmp.Compare(q.weight(), p.weight()))
	})
	return changed
}

// sent leaves out what the user has blocked.
func sent(p result.Page) []result.Resource {
	return slices.DeleteFunc(p.Requests(), func(r result.Resource) bool { return r.Blocked })
}

func itemsOf(resources []result.Resource, page result.Page) []item {
	items := make([]item, len(resources))
	for i, r := range resources {
		items[i] = item{r.Destination, relative(r.Name, page), r.TransferSize}
	}
	items[0].name = "/" // the document, under whatever name it was asked for
	return items
}

func fetchOf(r result.Resource) *Fetch {
	return &Fetch{r.Name, r.TransferSize, r.StartTime, r.ResponseEnd, r.Failure(), r.RenderBlocking, r.Critical}
}

func (r Request) changes() (changes []Change) {
	b, a := r.Before, r.After
	note := func(happened bool, c Change) {
		if happened {
			changes = append(changes, c)
		}
	}
	note(a != nil && a.Failure != "" && (b == nil || b.Failure == ""), Fails)
	note(b == nil, New)
	note(a == nil, Gone)
	if changes != nil {
		return changes
	}
	grown, delayed := float64(a.Bytes-b.Bytes), float64(a.End-b.End)
	haveEnded := a.End > 0 && b.End > 0
	note(haveEnded && noticeableSize.passedBy(grown, float64(b.Bytes)), Larger)
	note(a.RenderBlocking && !b.RenderBlocking, Blocking)
	startsLater := a.Critical && noticeableTime.passedBy(float64(a.Start-b.Start), float64(b.End))
	note(startsLater || haveEnded && noticeableTime.passedBy(delayed, float64(b.End)), Later)
	note(haveEnded && noticeableSize.passedBy(-grown, float64(b.Bytes)), Smaller)
	note(!startsLater && haveEnded && noticeableTime.passedBy(-delayed, float64(b.End)), Sooner)
	return changes
}

// weight orders the requests of one change: those that a paint waits for, and then by how much they have changed.
func (r Request) weight() float64 {
	const waitedFor = 1e12
	b, a := cmp.Or(r.Before, new(Fetch)), cmp.Or(r.After, new(Fetch))
	weight := float64(a.Bytes - b.Bytes)
	if r.Changes[0] == Later || r.Changes[0] == Sooner {
		weight = float64(a.End - b.End)
	}
	weight = max(weight, -weight)
	if f := r.Latest(); f.Critical || f.RenderBlocking {
		weight += waitedFor
	}
	return weight
}

// isNeeded leaves out hints, and other sites' beacons and pixels, which come and go.
func isNeeded(r result.Resource, page result.Page) bool {
	shapesPage := r.Destination == "script" || r.Destination == "style"
	wasOnlyHinted := r.Speculative && !r.RenderBlocking && !shapesPage
	return !wasOnlyHinted && (shapesPage || !thirdparty.Is(r.Name, page.URL))
}
