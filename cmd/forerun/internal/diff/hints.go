package diff

import (
	"cmp"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
)

// A Hint is one whose verdict has changed. That is empty in the version which lacks the hint.
type Hint struct {
	Rel    string         `json:"rel"`
	URL    string         `json:"url"`
	Before result.Verdict `json:"before,omitempty"`
	After  result.Verdict `json:"after,omitempty"`
	Reason string         `json:"reason,omitempty"` // for the verdict after
	Fix    string         `json:"fix,omitempty"`
}

func hints(before, after result.Page) []Hint {
	b, itemsBefore := writtenHints(before)
	a, itemsAfter := writtenHints(after)
	var faulty, others []Hint
	for _, p := range match(itemsBefore, itemsAfter) {
		var was, is result.Hint
		if p.before >= 0 {
			was = b[p.before]
		}
		if p.after >= 0 {
			is = a[p.after]
		}
		h := Hint{cmp.Or(is.Rel, was.Rel), cmp.Or(is.URL, was.URL), was.Verdict, is.Verdict, is.Reason, is.Fix}
		switch {
		case h.Before == h.After:
		case h.After.Faulty():
			faulty = append(faulty, h)
		default:
			others = append(others, h)
		}
	}
	return append([]Hint{}, slices.Concat(faulty, others)...)
}

// writtenHints leaves out the hosts of a page's links.
func writtenHints(p result.Page) (hints []result.Hint, items []item) {
	for _, h := range p.Hints {
		if h.Source.Kind != "anchor" {
			hints = append(hints, h)
			items = append(items, item{kind: h.Rel, name: relative(h.URL, p)})
		}
	}
	return hints, items
}
