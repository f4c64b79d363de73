package script

import (
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/file"
	"github.com/grafana/sobek/unistring"

	"github.com/forerun-project/forerun/renderer/script/internal/astwalk"
)

// prepare rewrites a syntax tree before the engine compiles it:
//
//   - Regular expressions go through the platform, which puts off the costly ones (regexp.go).
//   - Async generators become functions that the engine has (async_generator.go).
//   - Each direct call of eval passes the page's policies.
//   - The functions that sloppy code declares in blocks are hoisted (hoist.go).
//   - What the engine compiles wrongly is replaced (workarounds.go).
//   - If counted is set, each call and each turn of a loop tells the realm's counter (counter.go).
func prepare(tree *ast.Program, length int, counted, module bool) *preparer {
	p := &preparer{counted: counted, strict: module || isStrict(tree.Body)}
	astwalk.Children(tree, p)
	p.hoist(&tree.Body, &tree.DeclarationList, nil, 0)
	if counted {
		tree.Body = withCount(tree.Body, countCall(length-p.nested, 1))
	}
	return p
}

// A preparer is an [astwalk.Visitor].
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

// Expression may put another in the place of the one that it is given.
func (p *preparer) Expression(place *ast.Expression) {
	switch node := (*place).(type) {
	case *ast.RegExpLiteral:
		if isCostly(node) {
			*place = deferred(node)
		}
	case *ast.OptionalChain:
		if leavesMarker(node) {
			*place = inOwnFrame(node)
			p.function.arrows++
			defer func() { p.function.arrows-- }()
		}
		p.Node(node)
	case *ast.CallExpression, *ast.NewExpression:
		p.Node(node)
		if p.withs == 0 {
			*place = p.throughPlatform(node)
		}
	default:
		p.Node(node)
	}
}

// throughPlatform returns what stands for a call of eval, Function or RegExp. Any other call stays as it is.
func (p *preparer) throughPlatform(node ast.Expression) ast.Expression {
	hoistInArgument(node, p.strict)
	if call, ok := node.(*ast.CallExpression); ok && isDirectEval(call) {
		return checkedEval(call)
	}
	if call := regExpCall(node); call != nil {
		return call
	}
	return node
}

// Node prepares all that lies within node.
func (p *preparer) Node(node ast.Node) {
	before, wasStrict := p.nested, p.strict
	switch node := node.(type) {
	case *ast.Identifier:
		if node.Name == "arguments" && p.function.arrows > 0 {
			p.function.sharesArguments = true
		}
		return
	case *ast.FunctionLiteral:
		p.walkFunction(node)
	case *ast.ArrowFunctionLiteral:
		p.walkArrow(node)
	case *ast.ClassLiteral:
		p.walkClass(node)
	case *ast.WithStatement:
		p.withs++
		astwalk.Children(node, p)
		p.withs--
	default:
		astwalk.Children(node, p)
	}
	p.strict = wasStrict
	if !p.counted {
		return
	}
	if length := instrument(node, p.nested-before); length > 0 {
		p.nested = before + length
	}
}

func (p *preparer) walkFunction(f *ast.FunctionLiteral) {
	if f.Async && f.Generator {
		lowerAsyncGenerator(f)
	}
	outer := p.function
	p.function = enclosingFunction{}
	p.strict = p.strict || isStrict(f.Body.List)
	astwalk.Children(f, p)
	p.hoist(&f.Body.List, &f.DeclarationList, f.ParameterList, f.Body.LeftBrace)
	if p.function.sharesArguments {
		mentionArguments(f)
	}
	p.function = outer
}

func (p *preparer) walkArrow(f *ast.ArrowFunctionLiteral) {
	body, isBlock := f.Body.(*ast.BlockStatement)
	p.strict = p.strict || isBlock && isStrict(body.List)
	p.function.arrows++
	astwalk.Children(f, p)
	p.function.arrows--
	if isBlock {
		p.hoist(&body.List, &f.DeclarationList, f.ParameterList, body.LeftBrace)
	}
}

func (p *preparer) walkClass(class *ast.ClassLiteral) {
	p.strict = true
	astwalk.Children(class, p)
	if parent, ok := class.SuperClass.(*ast.Identifier); ok && parent.Name == "RegExp" && p.withs == 0 {
		class.SuperClass = callOf(identifier("regexp parent", parent.Idx), parent)
	}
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

func identifier(name unistring.String, at file.Idx) *ast.Identifier {
	return &ast.Identifier{Name: name, Idx: at}
}

func property(holder, name unistring.String, at file.Idx) *ast.DotExpression {
	return &ast.DotExpression{Left: identifier(holder, at), Identifier: *identifier(name, at)}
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
	eval.ArgumentList[0] = callOf(callOf(property("direct eval", "checker", at)), eval.ArgumentList[0])
	return &ast.SequenceExpression{Sequence: []ast.Expression{callOf(property("direct eval", "begin", at)), eval}}
}
