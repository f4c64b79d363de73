package script

import (
	"errors"
	"reflect"
	"strings"

	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/unistring"
)

var errAsyncGenerator = errors.New("it has an async generator")

// prepare goes over a syntax tree, for which the engine has no visitor. It puts off the regular expressions that are
// costly to compile, as V8 does with all: a bundle has hundreds and uses few. And it finds async generators,
// which in a module the engine would notice only when it is too late to rewrite them.
// It has each direct call of eval pass the page's policies.
// If counted is set, it has each call and each turn of a loop tell the realm's counter.
func prepare(tree *ast.Program, length int, counted bool) error {
	p := preparer{counted: counted}
	if err := p.walk(reflect.ValueOf(tree.Body)); err != nil {
		return err
	}
	if counted {
		tree.Body = withCount(tree.Body, countCall(length-p.nested, 1))
	}
	return nil
}

type preparer struct {
	counted bool
	nested  int // the bytes of the functions that the current one has been found to hold
	withs   int // around the current node; their objects could hide the platform's names
}

func (p *preparer) walk(v reflect.Value) (err error) {
	switch v.Kind() {
	case reflect.Interface:
		if literal, ok := v.Interface().(*ast.RegExpLiteral); ok && strings.ContainsAny(literal.Flags, "iuvd") {
			v.Set(reflect.ValueOf(deferred(literal)))
			return nil
		}
		err = p.walk(v.Elem())
		if call, ok := v.Interface().(*ast.CallExpression); ok && p.withs == 0 && isDirectEval(call) {
			v.Set(reflect.ValueOf(checkedEval(call)))
		}
	case reflect.Pointer:
		if !v.IsNil() {
			return p.walkNode(v)
		}
	case reflect.Slice:
		for i := 0; i < v.Len() && err == nil && v.Type() != hoisted; i++ {
			err = p.walk(v.Index(i))
		}
	case reflect.Struct:
		for i := 0; i < v.NumField() && err == nil; i++ {
			err = p.walk(v.Field(i))
		}
	}
	return err
}

func (p *preparer) walkNode(pointer reflect.Value) error {
	node, _ := pointer.Interface().(ast.Node)
	if f, ok := node.(*ast.FunctionLiteral); ok && f.Async && f.Generator {
		return errAsyncGenerator
	}
	if _, ok := node.(*ast.WithStatement); ok {
		p.withs++
		defer func() { p.withs-- }()
	}
	before := p.nested
	err := p.walk(pointer.Elem())
	if !p.counted {
		return err
	}
	if length := instrument(node, p.nested-before); length > 0 {
		p.nested = before + length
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

func isDirectEval(call *ast.CallExpression) bool {
	callee, ok := call.Callee.(*ast.Identifier)
	if !ok || callee.Name != "eval" || len(call.ArgumentList) == 0 {
		return false
	}
	_, spread := call.ArgumentList[0].(*ast.SpreadElement)
	return !spread
}

// checkedEval turns eval(code) into (begin(), eval(checker()(code))), with the two functions of platform/csp/eval.js.
// A wrapper around eval itself would take the caller's scope from the code.
func checkedEval(eval *ast.CallExpression) *ast.SequenceExpression {
	at := eval.Idx0()
	call := func(callee ast.Expression, arguments ...ast.Expression) ast.Expression {
		return &ast.CallExpression{Callee: callee, ArgumentList: arguments, LeftParenthesis: at, RightParenthesis: at}
	}
	method := func(name unistring.String) ast.Expression {
		return &ast.DotExpression{Left: &ast.Identifier{Name: "direct eval", Idx: at}, Identifier: ast.Identifier{Name: name, Idx: at}}
	}
	eval.ArgumentList[0] = call(call(method("checker")), eval.ArgumentList[0])
	return &ast.SequenceExpression{Sequence: []ast.Expression{call(method("begin")), eval}}
}
