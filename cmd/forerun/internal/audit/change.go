package audit

import (
	"cmp"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
)

// A Kind is a sort of change.
type Kind string

// The kinds.
const (
	Add           Kind = "add"
	Remove        Kind = "remove"
	Correct       Kind = "correct"
	FetchPriority Kind = "fetchpriority"
	Eager         Kind = "eager"
	Lazy          Kind = "lazy"
	FontDisplay   Kind = "font-display"
	EarlyHints    Kind = "early-hints"
)

// A Change is one thing to do to a site.
type Change struct {
	Kind    Kind   `json:"kind"`
	Summary string `json:"summary"`
	URL     string `json:"url,omitempty"` // that it is about, or the first of those

	// File is its path within the folder, or else the URL of its response. Line is 0 for a header of a live site.
	// What is only added goes after that line.
	File string `json:"file"`
	Line int    `json:"line,omitempty"`

	Remove []string `json:"remove,omitempty"` // tags, headers or declarations
	Add    []string `json:"add,omitempty"`

	// Caution says what else it bears on, that has not been measured.
	Caution string `json:"caution,omitempty"`

	// Saving is what the plan would lose without it.
	Saving Saving `json:"saving"`

	serial int
	group  int         // of the hint that it removes or corrects
	hint   result.Hint // that it adds, removes or corrects

	links []patch.Link // that it adds, or corrects a hint to

	// subjects name what it is about. A plan has no two changes with a subject in common.
	subjects []string

	// What a trial does for it. All but the edits are for what no file holds.
	edits       []edit
	switchesOff []result.Hint
	headerLinks []string
	compresses  []string
	startsAt    string
}

type edit struct {
	source *source
	patch.Edit
}

// newChange gives a change its place in the order of all.
func (e *experiment) newChange(c Change) *Change {
	e.changes++
	c.serial = e.changes
	return &c
}

func inOrder(changes []*Change) []*Change {
	return slices.SortedFunc(slices.Values(changes), func(a, b *Change) int { return a.serial - b.serial })
}

// edit adds edits of a file. The first are at the given line, which is the change's place.
func (c *Change) edit(in *source, line int, edits ...patch.Edit) {
	if c.edits == nil {
		c.File, c.Line = cmp.Or(in.name, in.Path), line
	}
	if in.ServesOthers && c.Caution == "" {
		c.Caution = cmp.Or(in.name, in.Path) + " also answers for other pages, which were not measured."
	}
	for _, e := range edits {
		c.edits = append(c.edits, edit{in, e})
	}
}

// editTag is edit for one tag, which it also shows before and after.
func (c *Change) editTag(in *document, t *patch.Tag, edits ...patch.Edit) {
	c.edit(in.source, t.Line, edits...)
	c.Remove = append(c.Remove, in.After(t))
	if after := in.After(t, edits...); after != "" {
		c.Add = append(c.Add, after)
	}
}

// editHeaders is edit for the headers of a response.
func (c *Change) editHeaders(in *headers, line int, edits ...patch.Edit) {
	if in.Recorded {
		line = 0
	}
	c.edit(in.source, line, edits...)
	if slices.Contains(in.WideLines, line) {
		c.Caution = "Its rule also applies to other pages, which were not measured."
	}
}

// switchOff is for a hint that no file holds. The change's place is then the script that has made it.
func (c *Change) switchOff(h result.Hint) {
	c.switchesOff = []result.Hint{h}
	c.File, c.Line = cmp.Or(h.Source.Script, h.Source.URL), h.Source.ScriptLine
}

// isOffered reports whether it can be in a plan: all that it does is in files of the user's.
// A hint that other pages get by the same rule may serve those, and so is not removed.
func (c *Change) isOffered() bool {
	isShared := c.Kind == Remove && c.Caution != "" && c.hint.Source.Kind != "markup"
	return c.switchesOff == nil && !isShared && !slices.ContainsFunc(c.edits, func(e edit) bool { return !e.source.editable })
}

// isRepair reports whether it mends or drops a hint that serves nothing.
func (c *Change) isRepair() bool {
	return c.Kind == Correct || c.Kind == Remove && c.hint.Verdict.Faulty()
}

func (c *Change) conflictsWith(other *Change) bool {
	return c == other || slices.ContainsFunc(c.subjects, func(subject string) bool { return slices.Contains(other.subjects, subject) })
}

// addLinks has a change put new hints into the page's head, or into a Link header if the page comes from no file.
func (e *experiment) addLinks(c *Change, links ...patch.Link) {
	main := e.sources.main
	if main == nil {
		c.File = e.page.URL
		for _, l := range links {
			c.headerLinks = append(c.headerLinks, l.Field())
			c.Add = append(c.Add, "Link: "+l.Field())
		}
		return
	}
	insertion, tags, line := main.Add(links...)
	c.edit(main.source, line, insertion)
	c.Add = append(c.Add, tags...)
}

// A location is where a hint stands in a file. The zero value is that of one that no file holds, such as a script's.
type location struct {
	document *document
	tag      *patch.Tag

	headers *headers
	field   *patch.Field
}

var headerNames = map[string]string{"header": "Link", "early-hints": lab.EarlyHintsHeader}

// locate finds a hint. earlier is how many others of the page have the same relation, URL and source.
func (e *experiment) locate(h result.Hint, earlier int) location {
	if h.Source.Kind == "markup" {
		if d := e.sources.document(h.Source.URL); d != nil {
			if tags := d.Hints(h.Source.Line, h.Rel, h.URL); earlier < len(tags) {
				return location{document: d, tag: tags[earlier]}
			}
		}
	}
	if name := headerNames[h.Source.Kind]; name != "" {
		if in := e.sources.headers(h.Source.URL); in != nil {
			if fields := in.Hints(name, h.Rel, h.URL); earlier < len(fields) {
				return location{headers: in, field: fields[earlier]}
			}
		}
	}
	return location{}
}

// removal returns the change that leaves a page as it would be without a hint.
func (e *experiment) removal(h result.Hint, at location) *Change {
	c := e.newChange(Change{Kind: Remove, URL: h.URL, hint: h, Summary: "Remove the " + h.Rel + " of " + shortName(h.URL, e.page.URL)})
	switch {
	case at.tag != nil:
		c.editTag(at.document, at.tag, at.document.Remove(at.tag, h.Rel))
	case at.field != nil:
		c.editHeaders(at.headers, at.field.Line, at.headers.Remove(at.field))
		c.Remove = []string{"Link: " + at.field.String()}
	default:
		c.switchOff(h)
	}
	return c
}

// correction returns the change that puts some links in a hint's place. Those for a hint that no file holds go into the page's head.
func (e *experiment) correction(h result.Hint, at location, links []patch.Link) *Change {
	c := e.newChange(Change{Kind: Correct, URL: h.URL, hint: h, links: links, Summary: "Correct the " + h.Rel + " of " + shortName(h.URL, e.page.URL)})
	switch {
	case at.tag != nil:
		c.editTag(at.document, at.tag, at.document.Correct(at.tag, links)...)
		for _, l := range links[1:] {
			c.Add = append(c.Add, l.String())
		}
	case at.field != nil:
		c.editHeaders(at.headers, at.field.Line, at.headers.Correct(at.field, links))
		c.Remove = []string{"Link: " + at.field.String()}
		for _, l := range links {
			c.Add = append(c.Add, "Link: "+l.Field())
		}
	default:
		e.addLinks(c, links...)
		c.switchOff(h)
		c.Summary = "Move the " + h.Rel + " of " + shortName(h.URL, e.page.URL) + " from its script to the page's head, and correct it"
	}
	return c
}
