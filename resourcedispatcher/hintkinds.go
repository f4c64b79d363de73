package resourcedispatcher

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
)

// HintKinds is a set of relations, and of places where hints come from. Its text is their names, such as preload+header.
type HintKinds uint16

var hintKindNames = []string{
	string(DNSPrefetch), string(Preconnect), string(Preload), string(ModulePreload), string(Subresource), string(Prefetch),
	string(Prerender), string(LinkHost), string(pagelog.InHeader), string(pagelog.InEarlyHints), string(pagelog.InRules),
}

const noHintKinds = "none"

func (k HintKinds) has(name string) bool {
	i := slices.Index(hintKindNames, name)
	return i >= 0 && k&(1<<i) != 0
}

func (k HintKinds) String() string {
	names := slices.DeleteFunc(slices.Clone(hintKindNames), func(name string) bool { return !k.has(name) })
	return cmp.Or(strings.Join(names, "+"), noHintKinds)
}

// UnmarshalText reads what String gives.
func (k *HintKinds) UnmarshalText(text []byte) error {
	var kinds HintKinds
	for name := range strings.SplitSeq(strings.ReplaceAll(string(text), ",", "+"), "+") {
		if i := slices.Index(hintKindNames, strings.TrimSpace(name)); i >= 0 {
			kinds |= 1 << i
		} else if name != noHintKinds {
			return fmt.Errorf("want %s, or some of %s joined by +", noHintKinds, strings.Join(hintKindNames, ", "))
		}
	}
	*k = kinds
	return nil
}
