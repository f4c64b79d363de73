package report

import (
	"fmt"
	"strconv"

	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// thirdPartySection has the costs too, if they have been measured.
func thirdPartySection(parties []audit.ThirdParty, measured bool) section {
	s := section{Title: "Third parties", brief: 15, Columns: []column{
		{"site", literalColumn}, {"requests", numberColumn}, {"bytes", numberColumn}, {"", wordColumn}, {"cost", verdictColumn},
	}}
	for _, party := range parties {
		name, role := party.Site, ""
		if name == audit.AllThirdParties {
			name = "all together"
		}
		if party.RenderBlocking {
			role = "blocks rendering"
		}
		r := row{Cells: []string{name, strconv.Itoa(party.Requests), size(party.Bytes), role, ""}}
		if measured {
			r.Cells[4], r.tone = costOf(party)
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
	switch m := party.Cost.Deciding(); m.Effect {
	case stats.Helps:
		return moved(*party.Cost, stats.Helps), red
	case stats.Harmful:
		return fmt.Sprintf("none: %s is %s later without it", m.Name, amount(m.Estimate)), plain
	case stats.Inconclusive:
		return string(stats.Inconclusive), yellow
	}
	return "none", dim
}
