package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

// This file measures what holds a page up and no hint can cure. Each is taken away for one trial, in a way that no patch offers.

// An ObstacleKind is a sort of obstacle.
type ObstacleKind string

// The kinds.
const (
	BlockingScript ObstacleKind = "blocking-script"
	Uncompressed   ObstacleKind = "uncompressed"
	Redirect       ObstacleKind = "redirect"

	// Several is obstacles that hide each other: the page gains only if all go.
	Several ObstacleKind = "several"
)

// An Obstacle is something that costs the page time, and that takes more than a hint.
type Obstacle struct {
	Kind    ObstacleKind `json:"kind"`
	Summary string       `json:"summary"`
	URLs    []string     `json:"urls"`

	// Cost is how much later things happen for it.
	Cost Saving `json:"cost"`

	cures []*Change
}

// maxObstacles bounds those of one kind that are tried one by one.
const maxObstacles = 3

type obstacleTrials struct {
	*experiment
	list []Obstacle
}

// newObstacleTrials plans the trials.
func newObstacleTrials(e *experiment) *obstacleTrials {
	s := &obstacleTrials{experiment: e}
	s.addScripts()
	s.addUncompressed()
	s.addRedirects()
	s.addAll()
	for _, o := range s.list {
		e.with(o.cures...)
	}
	return s
}

func (s *obstacleTrials) add(kind ObstacleKind, urls []string, one, several string, changes ...*Change) {
	summary := shortName(urls[0], s.page.URL) + " " + one
	if len(urls) > 1 {
		summary = fmt.Sprintf("%s and %d more %s", shortName(urls[0], s.page.URL), len(urls)-1, several)
	}
	s.list = append(s.list, Obstacle{Kind: kind, Summary: summary, URLs: urls, cures: changes})
}

func largestFirst(resources []result.Resource) []result.Resource {
	return slices.SortedStableFunc(slices.Values(resources), func(a, b result.Resource) int { return cmp.Compare(b.EncodedBodySize, a.EncodedBodySize) })
}

// addScripts defers those that stop the parser before the largest paint: all together, and the largest each by itself.
func (s *obstacleTrials) addScripts() {
	main := s.sources.main
	if main == nil {
		return
	}
	var urls []string
	var all []*Change
	for _, r := range largestFirst(served(s.page)) {
		t := main.BlockingScript(r.Name)
		if r.Destination != "script" || r.ResponseEnd > deadline(s.page) || t == nil || slices.Contains(urls, r.Name) {
			continue
		}
		c := s.newChange(Change{})
		c.editTag(main, t, main.Set(t, "defer", ""))
		urls, all = append(urls, r.Name), append(all, c)
		if len(all) <= maxObstacles {
			s.add(BlockingScript, []string{r.Name}, "blocks rendering", "", c)
		}
	}
	if len(all) > 1 {
		s.add(BlockingScript, urls, "", "block rendering", all...)
	}
}

// addUncompressed is for live servers. Whether a folder's text is compressed is the lab's doing.
func (s *obstacleTrials) addUncompressed() {
	const onePacket = 1400
	document := s.page.Navigation.Resource
	document.Name = s.page.URL
	var urls []string
	for _, r := range largestFirst(append(served(s.page), document)) {
		if r.Header.Get("Content-Encoding") != "" || r.EncodedBodySize < onePacket || !lab.Compressible(r.Header.Get("Content-Type")) {
			continue
		}
		if from, _ := s.sources.body(r.Name); from != nil && from.Recorded && !slices.Contains(urls, from.Path) {
			urls = append(urls, from.Path)
		}
	}
	if urls != nil {
		s.add(Uncompressed, urls, "is sent uncompressed", "are sent uncompressed", s.newChange(Change{compresses: urls}))
	}
}

// addRedirects goes straight to where the document's lead, and has references name where theirs do.
func (s *obstacleTrials) addRedirects() {
	if n := s.page.Navigation; n.RedirectCount > 0 {
		s.list = append(s.list, Obstacle{
			Kind: Redirect, URLs: []string{n.Name}, Summary: n.Name + " redirects to " + s.page.URL, cures: []*Change{s.newChange(Change{startsAt: s.page.URL})},
		})
	}
	tried := 0
	for _, r := range served(s.page) {
		if r.RedirectCount == 0 || r.StartTime > deadline(s.page) || tried == maxObstacles {
			continue
		}
		c, target := s.newChange(Change{}), destinationOf(s.Survey.Trace, r.Name)
		if main := s.sources.main; main != nil {
			c.edit(main.source, 0, main.Retarget(r.Name, target)...)
		}
		for _, in := range s.sources.sheetsOf(s.page) {
			c.edit(in.source, 0, in.Retarget(r.Name, target)...)
		}
		if c.edits != nil && target != r.Name {
			tried++
			s.add(Redirect, []string{r.Name}, "redirects to "+shortName(target, s.page.URL), "", c)
		}
	}
}

// addAll takes away all at once, if they are of several kinds.
func (s *obstacleTrials) addAll() {
	all := Obstacle{Kind: Several}
	var summaries []string
	for i, o := range s.list {
		if o.Kind == BlockingScript && i+1 < len(s.list) && s.list[i+1].Kind == BlockingScript {
			continue // the last of those has all scripts
		}
		summaries, all.URLs, all.cures = append(summaries, o.Summary), append(all.URLs, o.URLs...), append(all.cures, o.cures...)
	}
	if len(summaries) > 1 {
		all.Summary = strings.Join(summaries, ", and ")
		s.list = append(s.list, all)
	}
}

// destinationOf returns where the redirects of a URL have ended.
func destinationOf(t *trace.Trace, url string) string {
	first := slices.IndexFunc(t.Exchanges, func(x *trace.Exchange) bool { return x.URL == url })
	for _, x := range t.Exchanges {
		if first >= 0 && x.Source == t.Exchanges[first].Source {
			url = x.URL
		}
	}
	return url
}

// confirmed returns those that cost something, the dearest first. The trials must have run.
// It names a set only if that costs more than its members do by themselves.
func (s *obstacleTrials) confirmed() (obstacles []Obstacle) {
	for _, o := range s.list {
		without := s.with(o.cures...)
		o.Cost = saving(s.asIs(measuredDevice), without)
		var explained result.Millis
		for _, member := range obstacles {
			if o.Kind == Several || o.Kind == BlockingScript && member.Kind == o.Kind && len(o.URLs) > 1 {
				explained += member.Cost.worth()
			}
		}
		counts := o.Cost.effect() == stats.Helps && (o.Kind != BlockingScript || o.Cost.improves(false))
		if counts && explained < 0.9*o.Cost.worth() && s.lacks(without.page(), s.page) == "" {
			obstacles = append(obstacles, o)
		}
	}
	slices.SortStableFunc(obstacles, func(a, b Obstacle) int { return rank(a.Cost, b.Cost) })
	return obstacles
}
