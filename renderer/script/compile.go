package script

import (
	"strings"
	"sync"

	"github.com/evanw/esbuild/pkg/api"
	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/parser"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Classic is a script that is no module.
type Classic struct {
	name    string
	base    *weburl.URL
	program func() (*sobek.Program, error)

	length  int
	statics bool // it reads RegExp.$1 or its kin
	muted   bool

	// Blank is set if it has nothing to run.
	Blank bool
}

// Blank reports whether text has nothing to run.
func Blank[T string | []byte](text T) bool {
	for i := range len(text) {
		if text[i] != ' ' && strings.IndexByte("\t\n\f\r;", text[i]) < 0 {
			return false
		}
	}
	return true
}

// NewClassic starts to compile s in the background, as V8 does while a script waits for its turn.
func NewClassic(s Source) *Classic { return newClassic(s, false) }

// newClassic makes one that counts its work, if counted is set.
func newClassic(s Source, counted bool) *Classic {
	c := &Classic{
		name: s.Name, base: s.Base, length: len(s.Text), muted: s.Muted,
		statics: strings.Contains(s.Text, "RegExp.$"), Blank: Blank(s.Text),
	}
	c.program = sync.OnceValues(func() (*sobek.Program, error) {
		return compile(s, counted, false, func(tree *ast.Program) (*sobek.Program, error) { return sobek.CompileAST(tree, false) })
	})
	if !c.Blank {
		go func() {
			defer func() { _ = recover() }() // it panics again when the script is run, and is reported then
			_, _ = c.program()
		}()
	}
	return c
}

type syntaxError struct {
	Failure
	lowered string // the text in older syntax, if only the engine is at fault
}

func (e *syntaxError) Error() string { return e.Text }

// lacking is the syntax that Chromium has and the engine does not.
var lacking = map[string]bool{"for-await": false, "using": false, "import-attributes": false, "import-assertions": false}

// compile parses a source and gives its tree to finish. If either fails, it tries again with newer syntax rewritten by esbuild.
func compile[T any](s Source, counted, module bool, finish func(*ast.Program) (T, error)) (T, error) {
	options := []parser.Option{parser.WithDisableSourceMaps}
	if module {
		options = append(options, parser.IsModule)
	}
	attempt := func(text string) (compiled T, err error) {
		tree, err := sobek.Parse(s.Name, text, options...)
		if err != nil {
			return compiled, err
		}
		prepare(tree, len(text), counted, module)
		return finish(tree)
	}
	text := strings.Repeat("\n", max(s.Line-1, 0)) + s.Text // so that errors have the lines of the file
	compiled, err := attempt(text)
	if err == nil {
		return compiled, nil
	}
	result := api.Transform(text, api.TransformOptions{Supported: lacking, Charset: api.CharsetUTF8, LogLevel: api.LogLevelSilent})
	if len(result.Errors) > 0 {
		failure := Failure{Text: "SyntaxError: " + result.Errors[0].Text, URL: s.Name}
		if at := result.Errors[0].Location; at != nil {
			failure.Line = at.Line
		}
		return compiled, &syntaxError{Failure: failure}
	}
	if compiled, err = attempt(string(result.Code)); err != nil {
		return compiled, &syntaxError{Failure{Text: "the script engine cannot read this script: " + err.Error(), URL: s.Name}, string(result.Code)}
	}
	return compiled, nil
}

// release empties the tree of a module that has been linked, and so compiled.
// Its record would keep all of it, and the collector would go through it again and again.
func release(tree *ast.Program) { *tree = ast.Program{File: tree.File} }
