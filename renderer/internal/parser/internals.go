package parser

import (
	"errors"
	"fmt"
	"reflect"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// This file is the only one that reaches into the private fields of x/net/html.
//
// That package returns a tree when it has parsed all of a document. A browser cannot wait for the end, since scripts run
// in the middle. But a parse option is called with the parser, whose type only reflection can name.

// The fields of that parser.
const (
	documentField     = "doc"
	openElementsField = "oe"
)

// internals show a parser's tree while it is being built.
type internals struct {
	root *html.Node
	slot **html.Node   // where the parser keeps that
	open reflect.Value // the stack of open elements
	err  error         // why none is set
}

// option returns the parse option that fills in i.
func (i *internals) option() html.ParseOption {
	return reflect.MakeFunc(reflect.TypeFor[html.ParseOption](), func(args []reflect.Value) []reflect.Value {
		i.err = i.attach(args[0])
		return nil
	}).Interface().(html.ParseOption)
}

func (i *internals) attach(parser reflect.Value) error {
	if parser.Kind() != reflect.Pointer || parser.Elem().Kind() != reflect.Struct {
		return errors.New("a parse option is not given a pointer to the parser")
	}
	node := reflect.TypeFor[*html.Node]()
	document := parser.Elem().FieldByName(documentField)
	if !document.IsValid() || document.Type() != node || document.IsNil() {
		return fmt.Errorf("its parser has no document in a field %q", documentField)
	}
	open := parser.Elem().FieldByName(openElementsField)
	if open.Kind() != reflect.Slice || open.Type().Elem() != node {
		return fmt.Errorf("its parser has no stack of open elements in a field %q", openElementsField)
	}
	i.slot, i.open = (**html.Node)(document.Addr().UnsafePointer()), open
	i.root = *i.slot
	return nil
}

// graft has a parser that has read nothing yet build in another document node, which must be empty.
func (i *internals) graft(root *html.Node) { i.root, *i.slot = root, root }

// innermost returns the last element that the parser has opened and not closed, or nil.
func (i *internals) innermost() *html.Node {
	if i.open.Len() == 0 {
		return nil
	}
	return (*html.Node)(i.open.Index(i.open.Len() - 1).UnsafePointer())
}

// Check parses a few tags, and fails if the version of x/net/html in this program does not show them as they come.
// A program that embeds the browser may have been built with another version than Forerun's own.
func Check() error {
	b := newBuilder(true)
	defer b.input.end()
	return explain(b.selfTest())
}

func (b *builder) selfTest() error {
	if b.err != nil {
		return b.err
	}
	if b.root == nil {
		return errors.New("its parser has not called a parse option before it reads")
	}
	b.input.push("<p><b>")
	n := b.current()
	if n == nil || n.DataAtom != atom.B || !dom.Within(n, b.root) {
		return errors.New("its parser does not build the tree as the text arrives")
	}
	return nil
}

func explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("this program's version of golang.org/x/net/html does not work with Forerun, which reads two of its private fields: %w; "+
		"build it with the version of golang.org/x/net that Forerun's go.mod names", err)
}
