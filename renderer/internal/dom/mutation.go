package dom

import (
	"slices"

	"golang.org/x/net/html"
)

// This file is the one path by which scripts change a tree. It follows the mutation algorithms of the DOM standard.
// Each tells the forest's watcher as it goes, and then lets the documents act, which may run scripts.

// nodesOf returns what an insertion of n inserts.
func nodesOf(n *html.Node) []*html.Node {
	switch {
	case n == nil:
		return nil
	case TypeOf(n) == Fragment:
		return slices.Collect(n.ChildNodes())
	}
	return []*html.Node{n}
}

// shownIn returns the tree of the frame that n is connected to, or nil.
func (f *Forest) shownIn(n *html.Node) *Tree {
	root := top(n)
	if d := f.owners[root]; d != nil && d.Root == root {
		return d.tree
	}
	return nil
}

// Insert puts node before child, or last if that is nil.
func (f *Forest) Insert(parent, node, child *html.Node) *Exception {
	if err := f.checkInsertion(parent, node, child, false); err != nil {
		return err
	}
	if child == node {
		child = node.NextSibling
	}
	f.splice(parent, node, nil, child)
	return nil
}

// Replace puts node in the place of child.
func (f *Forest) Replace(parent, node, child *html.Node) *Exception {
	if err := f.checkInsertion(parent, node, child, true); err != nil {
		return err
	}
	next := child.NextSibling
	if next == node {
		next = node.NextSibling
	}
	f.splice(parent, node, []*html.Node{child}, next)
	return nil
}

// ReplaceAll makes node, which may be nil, all that parent holds.
func (f *Forest) ReplaceAll(parent, node *html.Node) *Exception {
	if node != nil {
		if err := f.checkInsertion(parent, node, nil, false); err != nil {
			return err
		}
	}
	f.splice(parent, node, slices.Collect(parent.ChildNodes()), nil)
	return nil
}

// Remove takes child from parent.
func (f *Forest) Remove(parent, child *html.Node) *Exception {
	if parent == nil || ParentOf(child) != parent {
		return errNotAChild
	}
	f.splice(parent, nil, []*html.Node{child}, child.NextSibling)
	return nil
}

// Adopt takes n from its parent, and gives it to d.
func (f *Forest) Adopt(n *html.Node, d *Document) {
	if ParentOf(n) != nil {
		f.splice(n.Parent, nil, []*html.Node{n}, n.NextSibling)
	}
	f.adopt(n, d)
}

// adopt is for a node without a parent.
func (f *Forest) adopt(n *html.Node, d *Document) {
	from := f.Owner(n)
	if from == d {
		return
	}
	f.owners[n] = d
	for inner := range f.Subtree(n) {
		if content := f.contents[inner]; content != nil {
			f.adopt(content, f.templateOwner(d))
		}
	}
	f.tell(Change{Kind: Adopted, Node: n, From: from})
}

// splice takes some children from parent, and puts node, which may be nil, before next. It makes one record of both.
func (f *Forest) splice(parent, node *html.Node, removed []*html.Node, next *html.Node) {
	added := nodesOf(node)
	if len(added) > 0 && added[0].Parent != nil {
		f.splice(added[0].Parent, nil, added, added[len(added)-1].NextSibling)
	}
	removed = slices.DeleteFunc(slices.Clone(removed), func(n *html.Node) bool { return n.Parent != parent })
	if len(added)+len(removed) == 0 {
		return
	}
	owner, shown := f.Owner(parent), f.shownIn(parent)
	for _, n := range removed {
		f.tell(Change{Kind: Removing, Node: n})
		f.evacuate(n)
		parent.RemoveChild(n)
		f.owners[n] = owner
	}
	previous := parent.LastChild
	if next != nil {
		previous = next.PrevSibling
	}
	for _, n := range added {
		f.adopt(n, owner)
		delete(f.owners, n)
		parent.InsertBefore(n, next)
		f.makeRoom(n)
		f.tell(Change{Kind: Inserted, Node: n})
	}
	f.version++
	f.tell(Change{Kind: ChildList, Node: parent, Added: added, Removed: removed, Previous: previous, Next: next})

	if shown != nil {
		for _, n := range removed {
			shown.removed(n)
		}
		shown.changedBelow(parent) // before any script among the new nodes can measure them
	}
	if owner.tree != nil {
		for _, n := range added {
			owner.tree.inserted(n)
		}
	}
	if shown != nil {
		shown.childrenChanged(parent)
	}
}

// SetData replaces the text of a node that has no children.
func (f *Forest) SetData(n *html.Node, data string) {
	old := n.Data
	n.Data = data
	f.tell(Change{Kind: CharacterData, Node: n, Old: &old})
	if t := f.shownIn(n); t != nil {
		t.childrenChanged(n.Parent)
	}
}

// SetAttribute changes the attribute of n at an index, or adds one with the given name if that is -1.
func (f *Forest) SetAttribute(n *html.Node, index int, name Name, value string) {
	if index < 0 {
		n.Attr = append(n.Attr, newAttribute(name, value))
		f.attributeChanged(n, name, nil)
		return
	}
	old := n.Attr[index].Val
	n.Attr[index].Val = value
	f.attributeChanged(n, NameOfAttribute(n.Attr[index]), &old)
}

// RemoveAttribute removes the attribute of n at an index, unless that is -1.
func (f *Forest) RemoveAttribute(n *html.Node, index int) {
	if index >= 0 {
		old := n.Attr[index]
		n.Attr = slices.Delete(n.Attr, index, index+1)
		f.attributeChanged(n, NameOfAttribute(old), &old.Val)
	}
}

func (f *Forest) attributeChanged(n *html.Node, name Name, old *string) {
	if name.Local != "style" {
		f.version++
	}
	f.tell(Change{Kind: Attribute, Node: n, Name: name, Old: old})
	if t := f.Owner(n).tree; t != nil {
		t.attributeChanged(n, name.Qualified())
	}
}
