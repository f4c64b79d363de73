package dom

import (
	"iter"
	"slices"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/renderer/selector"
)

// A Forest is all the nodes that the scripts of one origin in one page can reach: the trees of their documents,
// and whatever is in none. Nodes can move between its documents. It keeps what a node has no field for.
type Forest struct {
	// Watch hears of each change before any document acts on it. It may be nil, and must run none of a page's code.
	Watch func(*Change)

	owners   map[*html.Node]*Document  // by the topmost node of each tree
	shadows  map[*html.Node]*html.Node // by their hosts
	contents map[*html.Node]*html.Node // of the templates that have been asked for theirs
	holders  map[*html.Node]*html.Node // the reverse of that
	prefixes map[*html.Node]string
	started  map[*html.Node]bool // the scripts that have run or never will

	points  []*Point
	cursors []*Cursor
	version int
}

// NewForest returns one without documents.
func NewForest() *Forest {
	return &Forest{
		owners:   map[*html.Node]*Document{},
		shadows:  map[*html.Node]*html.Node{},
		contents: map[*html.Node]*html.Node{},
		holders:  map[*html.Node]*html.Node{},
		prefixes: map[*html.Node]string{},
		started:  map[*html.Node]bool{},
	}
}

// A Document owns nodes, whether or not they are in its tree.
type Document struct {
	Root *html.Node
	XML  bool

	tree      *Tree     // nil unless a frame shows it. Without one its nodes load nothing
	templates *Document // that owns the contents of its templates
}

// Tree returns nil for a document that no frame shows.
func (d *Document) Tree() *Tree { return d.tree }

// NewDocument returns an empty document that no frame shows.
func (f *Forest) NewDocument(xml bool) *Document {
	return f.adoptDocument(&html.Node{Type: html.DocumentNode}, xml)
}

func (f *Forest) adoptDocument(root *html.Node, xml bool) *Document {
	f.owners[root] = &Document{Root: root, XML: xml}
	return f.owners[root]
}

// Version changes whenever a list of nodes may have.
func (f *Forest) Version() int { return f.version }

// top returns the shadow-including root of n.
func top(n *html.Node) *html.Node {
	for n.Parent != nil {
		n = n.Parent
	}
	return n
}

// Owner returns the document that n belongs to.
func (f *Forest) Owner(n *html.Node) *Document {
	root := top(n)
	if f.owners[root] == nil { // the parser has dropped it, as it does a <body> for a <frameset>
		f.owners[root] = f.NewDocument(false)
	}
	return f.owners[root]
}

// Connected reports whether n is in some document's tree.
func Connected(n *html.Node) bool { return TypeOf(top(n)) == DocumentNode }

// CreateElement returns an element of d.
func (f *Forest) CreateElement(d *Document, name Name) *html.Node {
	n := f.newElement(name)
	f.owners[n] = d
	return n
}

func (f *Forest) newElement(name Name) *html.Node {
	n := newElement(name.Namespace, name.Local)
	if name.Prefix != "" {
		f.prefixes[n] = name.Prefix
	}
	return n
}

// Create returns a node of d that is no element and no document. name is a target, or a doctype's name.
func (f *Forest) Create(d *Document, kind NodeType, data, name string) *html.Node {
	n := newNode(kind, data, name)
	f.owners[n] = d
	return n
}

func newNode(kind NodeType, data, name string) *html.Node {
	switch kind {
	case Text:
		return &html.Node{Type: html.TextNode, Data: data}
	case CDATASection:
		return &html.Node{Type: html.TextNode, Data: data, Namespace: cdataNamespace}
	case Comment, ProcessingInstruction:
		return &html.Node{Type: html.CommentNode, Data: data, Namespace: name}
	case DocumentType:
		return &html.Node{Type: html.DoctypeNode, Data: name}
	}
	return &html.Node{Type: html.DocumentNode, Data: fragmentData}
}

// NameOf returns the name of an element.
func (f *Forest) NameOf(n *html.Node) Name { return Name{NamespaceOf(n), f.prefixes[n], n.Data} }

// Started reports whether a script element has run or never will.
func (f *Forest) Started(script *html.Node) bool { return f.started[script] }

// MarkStarted keeps a script element, and its copies, from ever running.
func (f *Forest) MarkStarted(script *html.Node) { f.started[script] = true }

// Content returns the fragment of a template. The parser leaves that as the element's children, until it is asked for.
func (f *Forest) Content(template *html.Node) *html.Node {
	if content := f.contents[template]; content != nil {
		return content
	}
	content := f.Create(f.templateOwner(f.Owner(template)), Fragment, "", "")
	f.contents[template], f.holders[content] = content, template
	for child := template.FirstChild; child != nil; child = template.FirstChild {
		template.RemoveChild(child)
		content.AppendChild(child)
	}
	return content
}

func (f *Forest) templateOwner(d *Document) *Document {
	if d.templates == nil {
		d.templates = f.NewDocument(d.XML)
		d.templates.templates = d.templates
	}
	return d.templates
}

// Reveal readies a node for a script to see. A template then has no children.
func (f *Forest) Reveal(n *html.Node) {
	if isTemplate(n) {
		f.Content(n)
	}
}

// markupHolder returns the node whose children are the markup within n.
func (f *Forest) markupHolder(n *html.Node) *html.Node {
	if isTemplate(n) && f.contents[n] != nil {
		return f.contents[n]
	}
	return n
}

// Clone returns a copy of n that belongs to d. A document's copy belongs to itself.
func (f *Forest) Clone(n *html.Node, d *Document, deep bool) *html.Node {
	clone := f.copyOf(n, deep)
	if TypeOf(n) == DocumentNode {
		return f.adoptDocument(clone, f.Owner(n).XML).Root
	}
	f.owners[clone] = d
	if d.tree != nil {
		d.tree.inserted(clone)
	}
	return clone
}

func (f *Forest) copyOf(n *html.Node, deep bool) *html.Node {
	clone := &html.Node{Type: n.Type, DataAtom: n.DataAtom, Data: n.Data, Namespace: n.Namespace, Attr: slices.Clone(n.Attr)}
	if prefix, ok := f.prefixes[n]; ok {
		f.prefixes[clone] = prefix
	}
	if f.started[n] {
		f.started[clone] = true
	}
	if root := f.shadows[n]; root != nil && TagOf(root).Has("shadowrootclonable") {
		f.shadows[clone] = f.copyOf(root, true)
		f.shadows[clone].Parent = clone
	}
	for child := f.markupHolder(n).FirstChild; child != nil && deep; child = child.NextSibling {
		clone.AppendChild(f.copyOf(child, true))
	}
	return clone
}

// Equal is the DOM's isEqualNode.
func (f *Forest) Equal(a, b *html.Node) bool {
	if TypeOf(a) != TypeOf(b) || a.Type != html.DocumentNode && !f.equalWithoutChildren(a, b) {
		return false
	}
	if isTemplate(a) {
		return true
	}
	x, y := a.FirstChild, b.FirstChild
	for x != nil && y != nil && f.Equal(x, y) {
		x, y = x.NextSibling, y.NextSibling
	}
	return x == nil && y == nil
}

func (f *Forest) equalWithoutChildren(a, b *html.Node) bool {
	differs := func(attribute html.Attribute) bool {
		i := AttributeIn(b, NameOfAttribute(attribute).Namespace, attribute.Key)
		return i < 0 || b.Attr[i].Val != attribute.Val
	}
	return a.Data == b.Data && a.Namespace == b.Namespace && f.prefixes[a] == f.prefixes[b] &&
		len(a.Attr) == len(b.Attr) && !slices.ContainsFunc(a.Attr, differs)
}

// Descendants returns the nodes below root in tree order, without those of templates and of shadow trees.
func Descendants(root *html.Node) iter.Seq[*html.Node] {
	return func(yield func(*html.Node) bool) {
		for n := selector.Following(root, root); n != nil && yield(n); {
			n = selector.Following(n, root)
		}
	}
}

// Subtree returns root and the nodes below it in shadow-including tree order, without those of templates.
func (f *Forest) Subtree(root *html.Node) iter.Seq[*html.Node] {
	return func(yield func(*html.Node) bool) {
		for n := root; n != nil && yield(n); {
			n = f.following(n, root)
		}
	}
}

func (f *Forest) following(n, root *html.Node) *html.Node {
	if shadow := f.shadows[n]; shadow != nil {
		return shadow
	}
	if n.FirstChild != nil && !isTemplate(n) {
		return n.FirstChild
	}
	for ; n != root && n != nil; n = n.Parent {
		if n.NextSibling != nil {
			return n.NextSibling
		}
		if IsShadowRoot(n) && n.Parent.FirstChild != nil {
			return n.Parent.FirstChild
		}
	}
	return nil
}
