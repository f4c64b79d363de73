package script

import (
	"errors"
	"reflect"
	"strings"
	"sync"

	"github.com/evanw/esbuild/pkg/api"
	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/parser"
	"github.com/grafana/sobek/unistring"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Classic is a script that is no module.
type Classic struct {
	name    string
	base    *weburl.URL
	program func() (*sobek.Program, error)

	statics bool // it reads RegExp.$1 or its kin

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
func NewClassic(s Source) *Classic {
	c := &Classic{name: s.Name, base: s.Base, statics: strings.Contains(s.Text, "RegExp.$"), Blank: Blank(s.Text)}
	c.program = sync.OnceValues(func() (*sobek.Program, error) {
		return compile(s, func(tree *ast.Program) (*sobek.Program, error) { return sobek.CompileAST(tree, false) })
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
var lacking = map[string]bool{
	"async-generator": false, "for-await": false, "using": false, "import-attributes": false, "import-assertions": false,
}

// compile parses a source and gives its tree to finish. If either fails, it tries again with newer syntax rewritten:
// one async generator in a bundle must not cost the whole bundle.
func compile[T any](s Source, finish func(*ast.Program) (T, error), options ...parser.Option) (T, error) {
	attempt := func(text string) (compiled T, err error) {
		tree, err := sobek.Parse(s.Name, text, append(options, parser.WithDisableSourceMaps)...)
		if err == nil {
			err = prepare(reflect.ValueOf(tree.Body))
		}
		if err != nil {
			return compiled, err
		}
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

var errAsyncGenerator = errors.New("it has an async generator")

// prepare goes over a syntax tree, for which the engine has no visitor. It puts off the regular expressions that are
// costly to compile, as V8 does with all: a bundle has hundreds and uses few. And it finds async generators,
// which in a module the engine would notice only when it is too late to rewrite them.
func prepare(v reflect.Value) (err error) {
	switch v.Kind() {
	case reflect.Interface:
		if literal, ok := v.Interface().(*ast.RegExpLiteral); ok && strings.ContainsAny(literal.Flags, "iuvd") {
			v.Set(reflect.ValueOf(deferred(literal)))
			return nil
		}
		return prepare(v.Elem())
	case reflect.Pointer:
		if f, ok := v.Interface().(*ast.FunctionLiteral); ok && f != nil && f.Async && f.Generator {
			return errAsyncGenerator
		}
		return prepare(v.Elem())
	case reflect.Slice:
		for i := 0; i < v.Len() && err == nil && v.Type() != hoisted; i++ {
			err = prepare(v.Index(i))
		}
	case reflect.Struct:
		for i := 0; i < v.NumField() && err == nil; i++ {
			err = prepare(v.Field(i))
		}
	}
	return err
}

// hoisted is the type of a function's list of its variables, which repeats what is in its body.
var hoisted = reflect.TypeFor[[]*ast.VariableDeclaration]()

// deferred returns a call to the platform's function that makes a literal's expression when it is first evaluated.
func deferred(literal *ast.RegExpLiteral) *ast.CallExpression {
	text := func(s string) ast.Expression {
		return &ast.StringLiteral{Idx: literal.Idx, Value: unistring.NewFromString(s)}
	}
	return &ast.CallExpression{
		Callee: &ast.Identifier{Name: "regexp literal", Idx: literal.Idx}, ArgumentList: []ast.Expression{text(literal.Pattern), text(literal.Flags)},
		LeftParenthesis: literal.Idx, RightParenthesis: literal.Idx,
	}
}
