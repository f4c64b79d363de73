package style

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
)

// This file has what properties are made of. The tables are in longhands.go and shorthands.go.

// A stage is when a longhand is applied. The units and the sides of the late ones depend on the early ones.
type stage uint8

const (
	early stage = 1 << iota
	late
)

type longhand struct {
	// set reports whether the words are valid, and stores their value if they are and store is set.
	set  func(c *computer, words cssvalue.List, store bool) bool
	copy func(to, from *Style)

	inherited bool
	stage     stage
}

// A parser reads a whole value, which has no spaces and is not empty.
type parser[T any] func(*computer, cssvalue.List) (T, bool)

// A wordParser reads one word of it.
type wordParser[T any] func(*computer, cssvalue.Value) (T, bool)

func define[T any](field func(*Style) *T, parse parser[T]) *longhand {
	return &longhand{
		stage: late,
		copy:  func(to, from *Style) { *field(to) = *field(from) },
		set: func(c *computer, words cssvalue.List, store bool) bool {
			value, ok := parse(c, words)
			if ok && store {
				*field(c.style) = value
			}
			return ok
		},
	}
}

func inherited(l *longhand) *longhand {
	l.inherited = true
	return l
}

func first(l *longhand) *longhand {
	l.stage = early
	return l
}

// one is for a value of one word.
func one[T any](parse wordParser[T]) parser[T] {
	return func(c *computer, words cssvalue.List) (T, bool) {
		value, ok := parse(c, words[0])
		return value, ok && len(words) == 1
	}
}

// oneOf is for a value that is one of some keywords.
func oneOf[T any](values map[string]T) parser[T] {
	return one(func(_ *computer, v cssvalue.Value) (T, bool) {
		value, ok := values[v.Keyword()]
		return value, ok
	})
}

// commaList is for items with commas between them.
func commaList[T any](parse parser[T]) parser[[]T] {
	return func(c *computer, words cssvalue.List) (all []T, ok bool) {
		for _, part := range words.Split() {
			if len(part) == 0 {
				return nil, false
			}
			value, ok := parse(c, part)
			if !ok {
				return nil, false
			}
			all = append(all, value)
		}
		return all, true
	}
}

// An expander gives each longhand of a shorthand its words, or none for its initial value. It returns nil for what is invalid.
type expander func(*computer, cssvalue.List) []cssvalue.List

// A property is a shorthand, or a longhand as the shorthand for itself.
type property struct {
	longhands []*longhand
	names     []string // of those
	expand    expander
	stages    stage
}

func whole(_ *computer, words cssvalue.List) []cssvalue.List { return []cssvalue.List{words} }

// tables has the properties by their names, for left-to-right elements and for right-to-left ones.
var tables = sync.OnceValue(func() [2]map[string]*property {
	return [2]map[string]*property{newTable("left", "right"), newTable("right", "left")}
})

func lookUp(name string, rightToLeft bool) (*property, bool) {
	table := tables()[0]
	if rightToLeft {
		table = tables()[1]
	}
	p, ok := table[name]
	return p, ok
}

// newTable takes the sides at which a line starts and ends.
func newTable(start, end string) map[string]*property {
	all := longhands()
	table := map[string]*property{}
	add := func(name string, expand expander, names ...string) {
		p := &property{names: names, expand: expand}
		for _, each := range names {
			p.longhands = append(p.longhands, all[each])
			p.stages |= all[each].stage
		}
		table[name] = p
	}
	for name := range all {
		add(name, whole, name)
	}
	for name, s := range shorthands(start, end) {
		add(name, s.expand, strings.Fields(s.longhands)...)
	}
	add("all", func(*computer, cssvalue.List) []cssvalue.List { return nil },
		slices.DeleteFunc(slices.Collect(maps.Keys(all)), func(name string) bool { return name == "direction" })...)
	for alias, name := range aliases(start, end) {
		table[alias] = table[name]
	}
	return table
}

// aliases has the logical properties, and the old names that Chromium still reads.
func aliases(start, end string) map[string]string {
	all := map[string]string{
		"word-wrap": "overflow-wrap", "text-wrap-mode": "text-wrap",
		"grid-gap": "gap", "grid-row-gap": "row-gap", "grid-column-gap": "column-gap",
		"-webkit-margin-start": "margin-" + start, "-webkit-margin-end": "margin-" + end,
		"-webkit-padding-start": "padding-" + start, "-webkit-padding-end": "padding-" + end,
	}
	for logical, physical := range map[string]string{"inline-start": start, "inline-end": end, "block-start": "top", "block-end": "bottom"} {
		all["inset-"+logical] = physical
		for _, form := range []string{"margin-*", "padding-*", "border-*", "border-*-width", "border-*-style"} {
			all[strings.Replace(form, "*", logical, 1)] = strings.Replace(form, "*", physical, 1)
		}
	}
	for _, prefix := range []string{"", "min-", "max-", "contain-intrinsic-"} {
		all[prefix+"inline-size"], all[prefix+"block-size"] = prefix+"width", prefix+"height"
	}
	for _, name := range strings.Fields(`box-sizing flex flex-basis flex-direction flex-flow flex-grow flex-shrink flex-wrap order
		align-content align-items align-self justify-content transform transform-origin background-size
		animation animation-name animation-duration animation-delay animation-fill-mode animation-iteration-count
		transition transition-property transition-duration transition-delay`) {
		all["-webkit-"+name] = name
	}
	return all
}

// Covers reports whether a name in transition-property stands for a longhand.
func Covers(name, longhand string) bool {
	p, ok := lookUp(name, false)
	return ok && slices.Contains(p.names, longhand)
}
