package report

import (
	"slices"
	"strconv"

	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// thirdPartySection has the costs too, if they have been measured.
func thirdPartySection(parties []audit.ThirdParty, measured bool) section {
	s := section{Title: "Third parties", brief: 15, Columns: []column{
		{"site", literalColumn}, {"requests", numberColumn}, {"bytes", numberColumn}, {"", wordColumn},
		{"cost", verdictColumn}, {"on LCP", numberColumn}, {"on FCP", numberColumn}, {"on load", numberColumn},
	}}
	for _, party := range parties {
		name, role := party.Site, ""
		if name == audit.AllThirdParties {
			name = "all together"
		}
		if party.RenderBlocking {
			role = "blocks rendering"
		}
		r := row{Cells: []string{name, strconv.Itoa(party.Requests), size(party.Bytes), role, "", "", "", ""}}
		if measured {
			r.Cells[4], r.tone = costOf(party)
		}
		if party.Cost != nil {
			copy(r.Cells[5:], costsByMilestone(*party.Cost))
		}
		if party.Needed != "" {
			r.Note = "Without it the page " + party.Needed + "."
		} else if party.Failed > 0 && party.Site != audit.AllThirdParties {
			r.Note = count(party.Failed, "request") + " had no answer, so it may cost a visitor more."
		}
		s.Rows = append(s.Rows, r)
	}
	s.Detail = "forerun audit measures what each costs"
	if measured {
		s.Detail = "against a load with the site blocked"
	}
	return s.withoutEmptyColumns()
}

func costOf(party audit.ThirdParty) (string, style) {
	switch {
	case party.Needed != "":
		return string(audit.Needed), cyan
	case party.Cost == nil:
		return string(audit.NotPriced), dim
	}
	switch party.Cost.Deciding().Effect {
	case stats.Helps:
		return "delays", red
	case stats.Inconclusive:
		return string(stats.Inconclusive), yellow
	}
	return "none", dim
}

// costsByMilestone returns those on LCP, FCP and load. One that does not count is "".
func costsByMilestone(cost audit.Saving) []string {
	cells := make([]string, 3)
	for _, m := range cost.Milestones() {
		if i := slices.Index([]string{"LCP", "FCP", "load"}, m.Name); i >= 0 && m.Effect.Counts() {
			cells[i] = signed(float64(m.MS), budget.Millis)
		}
	}
	return cells
}
