package style

import (
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Node is an element, a pseudo-element or some text that is displayed, in the flat tree. Only the cascade changes it.
type Node struct {
	// DOM is the element or the text node. For generated content it is the element that has caused that.
	DOM       *html.Node
	Generated bool

	Style    *Style // nil for text
	Text     string
	Parent   *Node
	Children []*Node

	// Backgrounds has an image for each layer. Content is the one that the node consists of, by the property content.
	Backgrounds []Image
	Content     Image

	// Skipped says that it has no children for now, because of content-visibility.
	Skipped bool

	// FadingIn says that an animation or a transition of its opacity holds, which has begun at 0.
	FadingIn bool

	// Revision rises whenever the node or any below it changes.
	Revision int
}

// An Image is a URL as a stylesheet wrote it. Ref is empty for a gradient and for none.
type Image struct {
	Ref  string
	Base *weburl.URL
}

// Touch raises the revision of the node and of all above it.
func (n *Node) Touch() {
	for ; n != nil; n = n.Parent {
		n.Revision++
	}
}
