package hints

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/ipc"
)

// earlyParams are all that Chromium reads in a 103. It drops a link that has any other.
var earlyParams = []string{"rel", "as", "crossorigin", "type", "fetchpriority", "integrity"}

// CheckEarly reports whether Chromium would act on a link of a 103 response. If not, it logs why.
// It comes before [Link.Check], which then takes any type, as Chromium does there.
func (l *Link) CheckEarly() bool {
	l.anyType = true
	ignored := l.earlyFault()
	if ignored.Reason != "" {
		l.Log(ignored)
	}
	return ignored.Reason == ""
}

func (l *Link) earlyFault() pagelog.HintIgnored {
	for _, name := range []string{"media", "imagesrcset"} {
		if _, has := l.params[name]; has {
			return pagelog.HintIgnored{Reason: fmt.Sprintf("Chromium ignores a link with %s in a 103: send it with the final response", name)}
		}
	}
	if l.Rel == Preload && strings.EqualFold(l.Attrs.GetAs(), "track") {
		return pagelog.HintIgnored{Reason: "Chromium does not preload a track from a 103"}
	}
	plain := l.corrected(func(a *ipc.Link) { a.Imagesizes, a.Referrerpolicy = "", "" })
	for _, name := range slices.Sorted(maps.Keys(l.params)) {
		if !slices.Contains(earlyParams, name) {
			return pagelog.HintIgnored{Reason: fmt.Sprintf("Chromium ignores a link with the parameter %.40q in a 103", name), Fix: plain}
		}
	}
	if len(strings.Fields(l.params["rel"])) > 1 {
		return pagelog.HintIgnored{Reason: "Chromium ignores a link with more than one relation in a 103", Fix: plain}
	}
	return pagelog.HintIgnored{}
}
