package parser

import (
	"reflect"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

func TestThisVersionOfTheHTMLPackageWorks(t *testing.T) {
	if err := Check(); err != nil {
		t.Fatal(err)
	}
}

func TestOtherVersionsAreRefusedPlainly(t *testing.T) {
	root := new(html.Node)
	for want, parser := range map[string]reflect.Value{
		"not given a pointer":           reflect.ValueOf(1),
		`no document in a field "doc"`:  reflect.ValueOf(&struct{ document *html.Node }{root}),
		`no document in a field "doc";`: reflect.ValueOf(&struct{ doc html.Node }{}),
		`open elements in a field "oe"`: reflect.ValueOf(&struct{ doc *html.Node }{root}),
		`in a field "oe";`: reflect.ValueOf(&struct {
			doc *html.Node
			oe  []int
		}{root, nil}),
	} {
		err := explain(new(internals).attach(parser))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "golang.org/x/net") {
			t.Errorf("for a %v: got %v, want %q", parser.Type(), err, want)
		}
	}
}
