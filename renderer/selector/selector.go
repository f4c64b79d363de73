// Package selector matches CSS selectors, and says by which names they can be indexed.
//
// It handles what indexing and nesting need itself: the structure, and the pseudo-classes that hold
// other selectors. Those about an element's place and state go to cascadia. Nothing is ever hovered.
package selector

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// A List matches if any of its selectors does.
type List []*Selector

// A Selector is compounds joined by combinators.
type Selector struct {
	Specificity   int    // ids, classes and types, ten bits each
	PseudoElement string // that it ends in, such as "before"

	compounds []compound
	host      bool     // it mentions :host, for which a shadow root stands in
	slotted   List     // the argument of ::slotted()
	parts     []string // the argument of ::part()
	guess     string   // a pseudo-class whose state we do not follow
}

// IsShadowRoot reports whether n is one: a document node that has a parent, which is its host.
func IsShadowRoot(n *html.Node) bool { return n.Type == html.DocumentNode && n.Parent != nil }

// MentionsHost reports whether the selector has :host. Only then can it match a shadow root, which stands for its host.
func (s *Selector) MentionsHost() bool { return s.host }

// Guess returns a pseudo-class of the selector that could hold without a user's help, and that we do not follow, or "".
func (s *Selector) Guess() string { return s.guess }

// MatchSlotted reports whether the selector ends in a ::slotted() that matches n, as slot shows it.
func (s *Selector) MatchSlotted(n, slot *html.Node) bool {
	return s.PseudoElement == "slotted" && s.slotted.Match(n, nil) && s.Match(slot, nil)
}

// MatchPart reports whether the selector ends in a ::part() that matches an element with the given part names, within host.
func (s *Selector) MatchPart(names []string, host *html.Node) bool {
	lacks := func(part string) bool { return !slices.Contains(names, part) }
	return s.PseudoElement == "part" && !slices.ContainsFunc(s.parts, lacks) && s.Match(host, nil)
}

func (s *Selector) canMatch(n *html.Node) bool {
	return n.Type == html.ElementNode || s.host && IsShadowRoot(n)
}

type compound struct {
	combinator byte // that leads to it: ' ', '>', '+' or '~'
	keys       []Key
	tests      []test
	implied    *Selector // the only one inside an & or :is(), whose keys hold for this too
}

// A test is given the element that :scope stands for, which may be nil.
type test func(n, scope *html.Node) bool

// A Key is something that an element has: a type ('<'), an id ('#'), a class ('.') or an attribute ('[').
type Key struct {
	Kind byte
	Name string
}

// KeysOf appends all the keys of n to keys.
func KeysOf(n *html.Node, keys []Key) []Key {
	keys = append(keys, Key{'<', strings.ToLower(n.Data)})
	for _, a := range n.Attr {
		keys = append(keys, Key{'[', strings.ToLower(a.Key)})
		switch a.Key {
		case "id":
			keys = append(keys, Key{'#', a.Val})
		case "class":
			for class := range strings.FieldsSeq(a.Val) {
				keys = append(keys, Key{'.', class})
			}
		}
	}
	return keys
}

// Keys returns keys that every matching element has, and keys that some ancestor of it has.
func (s *Selector) Keys() (own, ancestors []Key) {
	for i, c := range s.compounds {
		keys := c.keys
		last := i == len(s.compounds)-1
		isAncestor := !last && (s.compounds[i+1].combinator == ' ' || s.compounds[i+1].combinator == '>')
		if c.implied != nil {
			more, above := c.implied.Keys()
			keys, ancestors = slices.Concat(keys, more), append(ancestors, above...)
		}
		if last {
			own = keys
		} else if isAncestor {
			ancestors = append(ancestors, keys...)
		}
	}
	return own, ancestors
}

// Match reports whether n itself, and not a pseudo-element of it, matches.
func (l List) Match(n, scope *html.Node) bool {
	for _, s := range l {
		if s.PseudoElement == "" && s.Match(n, scope) {
			return true
		}
	}
	return false
}

// Match reports whether n, or its pseudo-element, matches.
func (s *Selector) Match(n, scope *html.Node) bool {
	return s.canMatch(n) && s.matchAt(len(s.compounds)-1, n, scope) == matched
}

// A failure also says where it is no use to look further, which keeps backtracking from being exponential.
type outcome int

const (
	matched outcome = iota
	failedHere
	failedAllSiblings
	failedAllAncestors
)

func (s *Selector) matchAt(i int, n, scope *html.Node) outcome {
	c := &s.compounds[i]
	switch {
	case !c.match(n, scope):
		return failedHere
	case i == 0:
		return matched
	case c.combinator == '+' || c.combinator == '~':
		for sibling := previousElement(n); sibling != nil; sibling = previousElement(sibling) {
			if o := s.matchAt(i-1, sibling, scope); o != failedHere || c.combinator == '+' {
				return o
			}
		}
		return failedAllSiblings
	}
	for ; !IsShadowRoot(n) && n.Parent != nil && s.canMatch(n.Parent); n = n.Parent {
		if o := s.matchAt(i-1, n.Parent, scope); o == matched || o == failedAllAncestors || c.combinator == '>' {
			return o
		}
	}
	return failedAllAncestors
}

func (c *compound) match(n, scope *html.Node) bool {
	for _, key := range c.keys {
		if !has(n, key) {
			return false
		}
	}
	for _, passes := range c.tests {
		if !passes(n, scope) {
			return false
		}
	}
	return true
}

func has(n *html.Node, key Key) bool {
	switch key.Kind {
	case '<':
		return strings.EqualFold(n.Data, key.Name)
	case '#':
		id, _ := Attribute(n, "id")
		return id == key.Name
	case '.':
		classes, _ := Attribute(n, "class")
		return hasWord(classes, key.Name)
	}
	_, ok := Attribute(n, key.Name)
	return ok
}

// Attribute looks up an attribute by its name, in any case.
func Attribute(n *html.Node, name string) (string, bool) {
	for _, a := range n.Attr {
		if len(a.Key) == len(name) && strings.EqualFold(a.Key, name) {
			return a.Val, true
		}
	}
	return "", false
}

func hasWord(list, word string) bool {
	if !strings.Contains(list, word) {
		return false
	}
	for w := range strings.FieldsSeq(list) {
		if w == word {
			return true
		}
	}
	return false
}

func previousElement(n *html.Node) *html.Node {
	for n = n.PrevSibling; n != nil && n.Type != html.ElementNode; {
		n = n.PrevSibling
	}
	return n
}

// Following returns the node after n in tree order within root, or nil. It does not look inside templates.
func Following(n, root *html.Node) *html.Node {
	if n.FirstChild != nil && (n.DataAtom != atom.Template || n.Namespace != "" || n == root) {
		return n.FirstChild
	}
	return After(n, root)
}

// After returns the first node within root that comes after n and all that n holds, or nil.
func After(n, root *html.Node) *html.Node {
	for ; n != root && n != nil; n = n.Parent {
		if n.NextSibling != nil {
			return n.NextSibling
		}
	}
	return nil
}
