package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/cmd/forerun/internal/verify"
)

// This file sets Forerun's figures beside Chromium's.

// Verification writes what a patch gains, if there is one, and then where the two browsers differ on the page as it is.
func (t *Terminal) Verification(r *Report) {
	v := r.Verification
	t.paragraph("", bold, verificationHeadline(v))
	if v.Patch != nil {
		t.sections(gainsSection(v))
	}
	t.sections(milestonesSection(v), largestSection(v), requestsSection(v), cpuSection(v))
	t.Gap()
	t.paragraph("", dim, fmt.Sprintf("%s. Chromium is %s, on the real clock. Its times are medians of %s, with 95%% intervals.",
		r.Conditions(), v.Chromium, count(v.Runs, "run")))
}

func verificationHeadline(v *verify.Verification) string {
	if v.Patch != nil {
		return gainHeadline(v.Patch)
	}
	elements := "The largest element is the same"
	if !v.Largest.Same {
		elements = "The largest elements differ"
	}
	requests := "all requests are the same"
	if differing := len(v.Requests.OnlyForerun) + len(v.Requests.OnlyChromium); differing > 0 {
		requests = "the browsers disagree on " + count(differing, "request")
	}
	lcp := v.Milestones[slices.IndexFunc(v.Milestones, func(m verify.Milestone) bool { return m.Name == "LCP" })]
	if lcp.Forerun.MS == 0 && lcp.Chromium.MS == 0 {
		return "Neither browser paints anything, and " + requests + "."
	}
	return fmt.Sprintf("LCP is %s in Forerun and %s in Chromium. %s, and %s.",
		durationOrNever(lcp.Forerun.MS), durationOrNever(lcp.Chromium.MS), elements, requests)
}

// gainHeadline is about LCP, or else about the last milestone that there is.
func gainHeadline(p *verify.Patch) string {
	if len(p.Gains) == 0 {
		return "The patch cannot be judged, since no milestone has come in every run."
	}
	i := slices.IndexFunc(p.Gains, func(g verify.Gain) bool { return g.Name == "LCP" })
	if i < 0 {
		i = len(p.Gains) - 1
	}
	g := p.Gains[i]
	predicted := " Forerun predicts " + soonerOrLater(g.Forerun) + "."
	switch g.Effect {
	case stats.NoEffect:
		return "In Chromium the patch moves " + g.Name + " by too little to count." + predicted
	case stats.Inconclusive:
		return "In Chromium the patch makes " + g.Name + " " + between(g.Chromium) + ", which is inconclusive." + predicted
	}
	return "With the patch, " + g.Name + " in Chromium comes " + soonerOrLater(g.Chromium) + "." + predicted
}

// soonerOrLater takes a saving.
func soonerOrLater(e stats.Estimate) string {
	switch {
	case e.MS >= 0.5:
		return amount(e) + " sooner"
	case e.MS <= -0.5:
		return amount(e) + " later"
	}
	return "no change"
}

func gainsSection(v *verify.Verification) section {
	s := section{Title: "With the patch", Columns: []column{
		{"", wordColumn}, {"Forerun", numberColumn}, {"Chromium", numberColumn}, {"effect in Chromium", verdictColumn},
	}}
	for _, g := range v.Patch.Gains {
		s.Rows = append(s.Rows, row{Cells: []string{g.Name, soonerOrLater(g.Forerun), soonerOrLater(g.Chromium), string(g.Effect)}, tone: effectTones[g.Effect]})
	}
	if slices.ContainsFunc(v.Patch.Gains, func(g verify.Gain) bool { return g.Effect == stats.Inconclusive }) {
		s.Remarks = append(s.Remarks, "Where it is inconclusive, Chromium's runs differ too much to tell. Try more --runs, on an idle machine.")
	}
	if !v.Patch.SameLargest {
		s.Remarks = append(s.Remarks, "With the patch, Chromium's largest element is another: "+describeElement(v.Patch.Largest.Chromium, v.URL)+".")
	}
	return s
}

func milestonesSection(v *verify.Verification) section {
	s := section{Title: "Milestones", Columns: []column{
		{"", wordColumn}, {"Forerun", numberColumn}, {"Chromium", numberColumn}, {"Forerun is", wordColumn},
	}}
	s.Detail = v.URL
	if v.Patch != nil {
		s.Title = "Without the patch"
	}
	timeOf := func(e stats.Estimate) string {
		if e.MS == 0 {
			return "never"
		}
		return amount(e)
	}
	for _, m := range v.Milestones {
		s.Rows = append(s.Rows, row{Cells: []string{m.Name, timeOf(m.Forerun), timeOf(m.Chromium), earlyOrLate(m)}})
	}
	return s
}

func earlyOrLate(m verify.Milestone) string {
	share, ok := m.Lateness()
	switch percent := math.Round(100 * share); {
	case !ok:
		return ""
	case percent != 0 && m.Chromium.Low <= m.Forerun.MS && m.Forerun.MS <= m.Chromium.High:
		return "within Chromium's interval"
	case percent > 0:
		return fmt.Sprintf("%.0f%% late", percent)
	case percent < 0:
		return fmt.Sprintf("%.0f%% early", -percent)
	}
	return "on time"
}

func describeElement(e verify.Element, page string) string {
	if e.Size == 0 {
		return "none"
	}
	text := cmp.Or(e.Selector, "an element that has been removed")
	if e.URL != "" {
		text += " with " + shortURL(e.URL, page)
	}
	return text
}

func largestSection(v *verify.Verification) section {
	s := section{Title: "Largest element", Columns: []column{{"", wordColumn}, {"element", literalColumn}, {"square pixels", numberColumn}}}
	s.Rows = []row{
		{Cells: []string{"Forerun", describeElement(v.Largest.Forerun, v.URL), fmt.Sprint(v.Largest.Forerun.Size)}},
		{Cells: []string{"Chromium", describeElement(v.Largest.Chromium, v.URL), fmt.Sprint(v.Largest.Chromium.Size)}},
	}
	if !v.Largest.Same {
		s.Remarks = []string{"They differ, so what Forerun says of this page's LCP may not hold in Chromium."}
	}
	if doubt := v.Page.Paint.Doubt; doubt != "" {
		s.Remarks = append(s.Remarks, "Forerun doubts its own: "+doubt+".")
	}
	return s
}

func requestsSection(v *verify.Verification) section {
	s := section{Title: "Requests", Columns: []column{{"only in", wordColumn}, {"URL", literalColumn}}}
	for _, url := range v.Requests.OnlyChromium {
		s.Rows = append(s.Rows, row{Cells: []string{"Chromium", shortURL(url, v.URL)}})
	}
	for _, url := range v.Requests.OnlyForerun {
		s.Rows = append(s.Rows, row{Cells: []string{"Forerun", shortURL(url, v.URL)}})
	}
	s.Remarks = []string{"The browsers have " + count(v.Requests.Both, "URL") + " in common."}
	if s.Rows == nil {
		s.Remarks[0] += " Neither asks for any other."
	}
	return s
}

func cpuSection(v *verify.Verification) section {
	return section{Title: "CPU time", Remarks: []string{fmt.Sprintf(
		"One load takes Forerun %s, which includes the servers and the link. It takes Chromium %s, which includes its start.",
		duration(v.CPU.Forerun), duration(v.CPU.Chromium))}}
}
