package dom

import "golang.org/x/net/html"

// This file has the places in a tree that follow its changes: the ends of live ranges, and the references of node iterators.

// A Point is a boundary point. Within text its offset counts UTF-16 code units, which only scripts know.
type Point struct {
	Node   *html.Node
	Offset int
}

// A Cursor is the reference of a NodeIterator.
type Cursor struct {
	Root, Node *html.Node
	Before     bool
}

// NewPoint returns a point that follows changes for as long as the forest lives.
func (f *Forest) NewPoint(n *html.Node) *Point {
	p := &Point{Node: n}
	f.points = append(f.points, p)
	return p
}

// NewCursor is NewPoint for an iterator.
func (f *Forest) NewCursor(root *html.Node) *Cursor {
	c := &Cursor{root, root, true}
	f.cursors = append(f.cursors, c)
	return c
}

// evacuate moves all places out of a node that is about to be removed.
func (f *Forest) evacuate(n *html.Node) {
	for _, c := range f.cursors {
		c.leave(n)
	}
	index := -1
	for _, p := range f.points {
		inside := Within(p.Node, n)
		if index < 0 && (inside || p.Node == n.Parent) {
			index = IndexOf(n)
		}
		if inside {
			*p = Point{n.Parent, index}
		} else if p.Node == n.Parent && p.Offset > index {
			p.Offset--
		}
	}
}

// makeRoom is for a node that has just been inserted.
func (f *Forest) makeRoom(n *html.Node) {
	for _, p := range f.points {
		if p.Node == n.Parent && n.NextSibling != nil && p.Offset > IndexOf(n) {
			p.Offset++
		}
	}
}

func (c *Cursor) leave(n *html.Node) {
	if !Within(c.Node, n) || Within(c.Root, n) {
		return
	}
	for next := n; c.Before && next != c.Root; next = next.Parent {
		if next.NextSibling != nil {
			c.Node = next.NextSibling
			return
		}
	}
	c.Before = false
	c.Node = n.Parent
	for previous := n.PrevSibling; previous != nil; previous = previous.LastChild {
		c.Node = previous
	}
}

// ShiftPoints is for text of n that has been replaced: count units from offset on, by length others.
func (f *Forest) ShiftPoints(n *html.Node, offset, count, length int) {
	for _, p := range f.points {
		switch {
		case p.Node != n || p.Offset <= offset:
		case p.Offset <= offset+count:
			p.Offset = offset
		default:
			p.Offset += length - count
		}
	}
}

// SplitPoints is for a text node whose end, from offset on, has been inserted as its next sibling.
func (f *Forest) SplitPoints(n *html.Node, offset int) {
	for _, p := range f.points {
		if p.Node == n && p.Offset > offset {
			*p = Point{n.NextSibling, p.Offset - offset}
		} else if p.Node == n.Parent && p.Offset == IndexOf(n)+1 {
			p.Offset++
		}
	}
}

// Precedes reports whether a comes before b in tree order. They must have one root.
func Precedes(a, b *html.Node) bool {
	if Within(a, b) || Within(b, a) {
		return a != b && Within(b, a)
	}
	for !Within(b, a.Parent) {
		a = a.Parent
	}
	for b.Parent != a.Parent {
		b = b.Parent
	}
	for a != nil && a != b {
		a = a.NextSibling
	}
	return a != nil
}
