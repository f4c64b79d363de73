package report

import (
	"fmt"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
)

// This file has a page's paints, for the terminal and for HTML.

// paintMilestones count from the user's click, like the report's.
func paintMilestones(p result.Paint) []milestone {
	return []milestone{{"first paint (FCP)", p.FirstContentfulPaint}, {"largest paint (LCP)", p.LargestContentfulPaint}}
}

// onTimeline returns when a paint was on the axis of the page's requests, which for a prerender begins before the click.
func onTimeline(p result.Page, paint result.Millis) result.Millis {
	if paint == 0 {
		return 0
	}
	return paint + p.Navigation.ActivationStart
}

func durationOrNever(at result.Millis) string {
	if at == 0 {
		return "never"
	}
	return duration(at)
}

// largestElement describes it in a few words, or returns "" if there is none.
func largestElement(p result.Page) string {
	text := p.Paint.Element
	switch {
	case text == "":
		return ""
	case p.Paint.URL == "":
		text = "the text of " + text
	default:
		text += " with " + shortURL(p.Paint.URL, p.URL)
	}
	if p.Paint.Line > 0 {
		text += ", at " + fileAndLine(p.URL, p.Paint.Line)
	}
	return text
}

// A part is one of the phases of the largest paint.
type part struct {
	Name, Class string
	Took        result.Millis
	Share       float64 // in per cent
}

func partsOf(p result.Paint) []part {
	parts := []part{
		{Name: "first byte", Class: "waiting", Took: p.Phases.FirstByte},
		{Name: "load delay", Class: "queued", Took: p.Phases.LoadDelay},
		{Name: "load time", Class: "download", Took: p.Phases.LoadTime},
		{Name: "render delay", Class: "tcp", Took: p.Phases.RenderDelay},
	}
	for i := range parts {
		parts[i].Share = float64(100 * parts[i].Took / max(p.LargestContentfulPaint, 1))
	}
	if p.URL == "" {
		return slices.Delete(parts, 1, 3)
	}
	return parts
}

func (t *Terminal) paints(p result.Page) {
	t.line()
	t.line(t.paint(bold, fit("Paints", 20)), t.paint(dim, fmt.Sprintf("%10s%10s", "took", "done at")))
	for _, m := range paintMilestones(p.Paint) {
		t.line("  ", t.paint(bold, fit(m.name, 20)+fmt.Sprintf("%18s", durationOrNever(m.at))))
	}
	if p.Paint.LargestContentfulPaint == 0 {
		return
	}
	var reached result.Millis
	for _, part := range partsOf(p.Paint) {
		reached += part.Took
		t.line("    ", fit(part.Name, 16), fmt.Sprintf("%10s%10s", duration(part.Took), duration(reached)))
	}
	t.paragraph("  ", plain, "The largest is "+largestElement(p)+".")
	t.paragraph("  ", yellow, doubtOf(p.Paint))
}

// doubtOf returns "" if there is no reason to doubt the largest paint.
func doubtOf(p result.Paint) string {
	if p.Doubt == "" {
		return ""
	}
	return "Chromium may go on to a larger paint, since a script has made this one and not all of them have run here: " + p.Doubt + "."
}

// maxStills is as many frames as a filmstrip shows.
const maxStills = 8

// A still is one frame of a filmstrip.
type still struct {
	result.Frame
	Milestones []string
}

// filmstrip has the frames of the milestones and the last one. Others are dropped until it fits, those first that lasted least.
func filmstrip(p result.Paint) (stills []still) {
	for _, frame := range p.Frames {
		s := still{Frame: frame}
		if frame.Time == p.FirstContentfulPaint {
			s.Milestones = append(s.Milestones, "FCP")
		}
		if frame.Time == p.LargestContentfulPaint {
			s.Milestones = append(s.Milestones, "LCP")
		}
		stills = append(stills, s)
	}
	for len(stills) > maxStills {
		briefest := 0
		lasted := func(i int) result.Millis { return stills[i+1].Time - stills[i].Time }
		for i := range len(stills) - 1 {
			if stills[i].Milestones == nil && (stills[briefest].Milestones != nil || lasted(i) < lasted(briefest)) {
				briefest = i
			}
		}
		stills = slices.Delete(stills, briefest, briefest+1)
	}
	return stills
}
