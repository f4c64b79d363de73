package script

import (
	"errors"
	"reflect"
	"strings"

	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/file"
	"github.com/grafana/sobek/unistring"
)

var errAsyncGenerator = errors.New("it has an async generator")

// prepare goes over a syntax tree, for which the engine has no visitor. It puts off the regular expressions that are
// costly to compile, as V8 does with all: a bundle has hundreds and uses few. And it finds async generators,
// which in a module the engine would notice only when it is too late to rewrite them.
// It has each direct call of eval pass the page's policies, and applies what workarounds.go has.
// It hoists the functions that sloppy code declares in blocks. If counted is set, it has each call and each turn of a loop tell the realm's counter.
func prepare(tree *ast.Program, length int, counted, module bool) error {
	p := preparer{counted: counted, strict: module || isStrict(tree.Body)}
	if err := p.walk(reflect.ValueOf(tree.Body)); err != nil {
		return err
	}
	p.hoist(&tree.Body, &tree.DeclarationList, nil, 0)
	if counted {
		tree.Body = withCount(tree.Body, countCall(length-p.nested, 1))
	}
	return nil
}

type preparer struct {
	counted bool
	strict  bool
	nested  int // the bytes of the functions that the current one has been found to hold
	withs   int // around the current node; their objects could hide the platform's names

	function  enclosingFunction
	hoistings []hoisting
}

// An enclosingFunction is the nearest one around the current node that is not an arrow function.
type enclosingFunction struct {
	arrows          int  // between it and the current node
	sharesArguments bool // with one of its arrow functions
}

func (p *preparer) walk(v reflect.Value) (err error) {
	switch v.Kind() {
	case reflect.Interface:
		return p.walkInterface(v)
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

// walkInterface may put another node in the place of the one that v holds.
func (p *preparer) walkInterface(v reflect.Value) error {
	node, _ := v.Interface().(ast.Expression)
	switch node := node.(type) {
	case *ast.Identifier:
		if node.Name == "arguments" && p.function.arrows > 0 {
			p.function.sharesArguments = true
		}
	case *ast.RegExpLiteral:
		if strings.ContainsAny(node.Flags, "iuvd") {
			v.Set(reflect.ValueOf(deferred(node)))
			return nil
		}
	case *ast.OptionalChain:
		if leavesMarker(node) {
			v.Set(reflect.ValueOf(inOwnFrame(node)))
			p.function.arrows++
			defer func() { p.function.arrows-- }()
			return p.walk(reflect.ValueOf(node))
		}
	}
	err := p.walk(v.Elem())
	if p.withs > 0 {
		return err
	}
	hoistInArgument(node, p.strict)
	if call, ok := node.(*ast.CallExpression); ok && isDirectEval(call) {
		v.Set(reflect.ValueOf(checkedEval(call)))
	} else if call := withNewFlags(node); call != nil {
		v.Set(reflect.ValueOf(call))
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
	before, wasStrict := p.nested, p.strict
	var err error
	switch node := node.(type) {
	case *ast.FunctionLiteral:
		err = p.walkFunction(node)
	case *ast.ArrowFunctionLiteral:
		err = p.walkArrow(node)
	case *ast.ClassLiteral:
		p.strict = true
		err = p.walk(pointer.Elem())
		if parent, ok := node.SuperClass.(*ast.Identifier); ok && parent.Name == "RegExp" && p.withs == 0 {
			node.SuperClass = callOf(identifier("regexp parent", parent.Idx), parent)
		}
	default:
		err = p.walk(pointer.Elem())
	}
	p.strict = wasStrict
	if !p.counted {
		return err
	}
	if length := instrument(node, p.nested-before); length > 0 {
		p.nested = before + length
	}
	return err
}

func (p *preparer) walkFunction(f *ast.FunctionLiteral) error {
	outer := p.function
	p.function = enclosingFunction{}
	p.strict = p.strict || isStrict(f.Body.List)
	err := p.walk(reflect.ValueOf(f).Elem())
	p.hoist(&f.Body.List, &f.DeclarationList, f.ParameterList, f.Body.LeftBrace)
	if p.function.sharesArguments {
		mentionArguments(f)
	}
	p.function = outer
	return err
}

func (p *preparer) walkArrow(f *ast.ArrowFunctionLiteral) error {
	body, isBlock := f.Body.(*ast.BlockStatement)
	p.strict = p.strict || isBlock && isStrict(body.List)
	p.function.arrows++
	err := p.walk(reflect.ValueOf(f).Elem())
	p.function.arrows--
	if isBlock {
		p.hoist(&body.List, &f.DeclarationList, f.ParameterList, body.LeftBrace)
	}
	return err
}

func isStrict(body []ast.Statement) bool {
	for _, s := range body {
		if !isDirective(s) {
			break
		}
		if s.(*ast.ExpressionStatement).Expression.(*ast.StringLiteral).Value == "use strict" {
			return true
		}
	}
	return false
}

// hoist is for a body that begins after the character at brace, which is 0 for a script.
func (p *preparer) hoist(body *[]ast.Statement, declarations *[]*ast.VariableDeclaration, parameters *ast.ParameterList, brace file.Idx) {
	if p.strict {
		return
	}
	h := hoistBlockFunctions(*body, parameters)
	if len(h.found) == 0 {
		return
	}
	statements, added := h.declare(*body)
	*body, *declarations = statements, append(*declarations, added)
	p.hoistings = append(p.hoistings, hoisting{h, brace})
}

// visit calls f for each node in a part of a tree, but for those within one that it does not enter.
func visit(v reflect.Value, f func(ast.Node) (enter bool)) {
	switch v.Kind() {
	case reflect.Pointer:
		if node, ok := v.Interface().(ast.Node); !v.IsNil() && (!ok || f(node)) {
			visit(v.Elem(), f)
		}
	case reflect.Interface:
		visit(v.Elem(), f)
	case reflect.Slice:
		for i := 0; i < v.Len() && v.Type() != hoisted; i++ {
			visit(v.Index(i), f)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			visit(v.Field(i), f)
		}
	}
}

func identifier(name unistring.String, at file.Idx) *ast.Identifier {
	return &ast.Identifier{Name: name, Idx: at}
}

func callOf(callee ast.Expression, arguments ...ast.Expression) *ast.CallExpression {
	at := callee.Idx0()
	return &ast.CallExpression{Callee: callee, ArgumentList: arguments, LeftParenthesis: at, RightParenthesis: at}
}

// partsOfCall takes a call with or without new. For any other node it returns nil.
func partsOfCall(node ast.Expression) (callee ast.Expression, arguments []ast.Expression) {
	switch node := node.(type) {
	case *ast.NewExpression:
		return node.Callee, node.ArgumentList
	case *ast.CallExpression:
		return node.Callee, node.ArgumentList
	}
	return nil, nil
}

// withNewFlags returns the platform's stand-in for a call of RegExp whose flags may include d or v, or else nil.
func withNewFlags(node ast.Expression) *ast.CallExpression {
	callee, arguments := partsOfCall(node)
	if name, ok := callee.(*ast.Identifier); !ok || name.Name != "RegExp" || len(arguments) != 2 {
		return nil
	}
	if flags, ok := arguments[1].(*ast.StringLiteral); ok && !strings.ContainsAny(flags.Literal, "dv") {
		return nil
	}
	return callOf(identifier("regexp call", callee.Idx0()), callee, arguments[0], arguments[1])
}

// hoisted is the type of a function's list of its variables, which repeats what is in its body.
var hoisted = reflect.TypeFor[[]*ast.VariableDeclaration]()

// deferred returns a call to the platform's function that makes a literal's expression when it is first evaluated.
func deferred(literal *ast.RegExpLiteral) *ast.CallExpression {
	text := func(s string) ast.Expression {
		return &ast.StringLiteral{Idx: literal.Idx, Value: unistring.NewFromString(s)}
	}
	return callOf(identifier("regexp literal", literal.Idx), text(literal.Pattern), text(literal.Flags))
}

func isDirectEval(call *ast.CallExpression) bool {
	callee, ok := call.Callee.(*ast.Identifier)
	if !ok || callee.Name != "eval" || len(call.ArgumentList) == 0 {
		return false
	}
	return !isSpread(call.ArgumentList[0])
}

// checkedEval turns eval(code) into (begin(), eval(checker()(code))), with the two functions of platform/csp/eval.js.
// A wrapper around eval itself would take the caller's scope from the code.
func checkedEval(eval *ast.CallExpression) *ast.SequenceExpression {
	at := eval.Idx0()
	method := func(name unistring.String) ast.Expression {
		return &ast.DotExpression{Left: &ast.Identifier{Name: "direct eval", Idx: at}, Identifier: ast.Identifier{Name: name, Idx: at}}
	}
	eval.ArgumentList[0] = callOf(callOf(method("checker")), eval.ArgumentList[0])
	return &ast.SequenceExpression{Sequence: []ast.Expression{callOf(method("begin")), eval}}
}
