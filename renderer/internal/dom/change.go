package dom

import "golang.org/x/net/html"

// A Change is one step of a mutation, as a [Forest]'s watcher hears of it.
type Change struct {
	Kind ChangeKind
	Node *html.Node

	// Of ChildList.
	Added, Removed []*html.Node
	Previous, Next *html.Node

	// Of Attribute and CharacterData. Old is nil for an attribute that is new.
	Name Name
	Old  *string

	// Of Adopted.
	From *Document
}

// A ChangeKind says what has happened to a change's node.
type ChangeKind int

// The kinds.
const (
	Removing      ChangeKind = iota // it is about to leave its parent
	Inserted                        // a script has given it a parent
	Adopted                         // it has another document
	ChildList                       // it has gained or lost children, each of which has had its own change
	Attribute                       // one of its attributes has been set or removed
	CharacterData                   // its text has been replaced
	Built                           // the parser has added it, and not yet what it holds
)

func (f *Forest) tell(c Change) {
	if f.Watch != nil {
		f.Watch(&c)
	}
}
