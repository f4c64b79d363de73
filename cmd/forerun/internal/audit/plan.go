package audit

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
)

// A Plan is the best set of changes that was found. It may be empty.
type Plan struct {
	Changes []*Change `json:"changes"` // by their worth

	// Saving is that of all together, measured on the edited files.
	Saving Saving `json:"saving"`
	Before Times  `json:"before"`
	After  Times  `json:"after"`

	Other *OtherDevice `json:"otherDevice,omitempty"`

	// ByHand has changes to scripts, which are in neither the patch nor the saving. Each one's is measured on top of the plan and those before it.
	ByHand []*Change `json:"byHand,omitempty"`

	// Inconclusive says that some changes were left out because their runs differed too much.
	Inconclusive bool `json:"inconclusive,omitempty"`

	// Stale has the compressed copies of the files that it edits, which must be made anew.
	Stale []string `json:"stale,omitempty"`

	Page  result.Page `json:"-"` // a typical run with it
	Patch []byte      `json:"-"` // a unified diff of the folder, if the site is one
}

// Times are a page's milestones. A paint that it lacks is 0.
type Times struct {
	FCP         result.Millis `json:"fcp"`
	LCP         result.Millis `json:"lcp"`
	RenderReady result.Millis `json:"renderReady"`
	Load        result.Millis `json:"load"`
}

// OtherDevice is what a plan does for the device that it was not made for.
type OtherDevice struct {
	Name   string `json:"name"`
	Saving Saving `json:"saving"`
}

func timesOf(t *Trial) Times {
	return Times{t.estimate(FCP).MS, t.estimate(LCP).MS, t.estimate(RenderReady).MS, t.estimate(Load).MS}
}

// newPlan returns one with the patch for some changes. The caller lists them.
func newPlan(changes []*Change, before, after *Trial) *Plan {
	p := &Plan{Changes: []*Change{}, Saving: saving(before, after), Before: timesOf(before), After: timesOf(after), Page: after.page()}
	contents := edited(inOrder(changes))
	for _, from := range slices.SortedFunc(maps.Keys(contents), func(a, b *source) int { return strings.Compare(a.Path, b.Path) }) {
		if from.name != "" {
			p.Patch = append(p.Patch, patch.Diff(from.name, from.Data, contents[from])...)
			p.Stale = append(p.Stale, from.Siblings...)
		}
	}
	return p
}

// merge returns one change to show for the like hints of a group.
func merge(p part) *Change {
	if len(p) == 1 {
		return p[0]
	}
	merged := *p[0]
	merged.Remove, merged.Add = nil, nil
	for _, c := range p {
		merged.Remove = append(merged.Remove, c.Remove...)
		merged.Add = append(merged.Add, c.Add...)
	}
	merged.Summary += fmt.Sprintf(", and %d like it", len(p)-1)
	return &merged
}
