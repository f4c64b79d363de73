package script

import (
	"slices"

	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/token"
	"github.com/grafana/sobek/unistring"

	"github.com/forerun-project/forerun/renderer/script/internal/astwalk"
)

// This file gives the engine async generators, which it parses and cannot compile. It turns
//
//	async function* f(a) { const b = yield a }
//
// into an ordinary function, whose body waits at each yield until its caller asks for more:
//
//	function f(a) { return start(async (driver) => { const b = driver.resume(await driver.yield(a)) }) }
//
// platform/ecmascript/async-generator.js has start and the driver. The names here are ones that no script can spell.
const (
	startName  = "async generator"
	driverName = "generator driver"
	caughtName = "caught value"
)

// lowerAsyncGenerator leaves the function's variables with it, since they may share names with its parameters.
func lowerAsyncGenerator(f *ast.FunctionLiteral) {
	astwalk.Children(f.Body, yieldLowerer{})
	at := f.Body.LeftBrace
	directives := f.Body.List[:countDirectives(f.Body.List)]
	body := &ast.ArrowFunctionLiteral{
		Start:         at,
		Async:         true,
		ParameterList: &ast.ParameterList{Opening: at, Closing: at, List: []*ast.Binding{{Target: identifier(driverName, at)}}},
		Body:          &ast.BlockStatement{LeftBrace: at, RightBrace: f.Body.RightBrace, List: f.Body.List[len(directives):]},
	}
	body.DeclarationList = functionsAsVariables(f.Body)
	start := &ast.ReturnStatement{Return: at, Argument: callOf(identifier(startName, at), body)}
	f.Body.List = append(slices.Clone(directives), start)
	f.Async, f.Generator = false, false
}

// functionsAsVariables declares a variable for each function of a body. The engine would otherwise refuse a var of the same name there.
func functionsAsVariables(body *ast.BlockStatement) []*ast.VariableDeclaration {
	variables := &ast.VariableDeclaration{Var: body.LeftBrace}
	for _, s := range body.List {
		if declaration, ok := s.(*ast.FunctionDeclaration); ok {
			variables.List = append(variables.List, &ast.Binding{Target: declaration.Function.Name})
		}
	}
	return []*ast.VariableDeclaration{variables}
}

// A yieldLowerer is an [astwalk.Visitor] for the body of one async generator.
type yieldLowerer struct{}

func (l yieldLowerer) Expression(place *ast.Expression) {
	l.Node(*place)
	yield, ok := (*place).(*ast.YieldExpression)
	if !ok {
		return
	}
	method := unistring.String("yield")
	if yield.Delegate {
		method = "delegate"
	}
	call := callOf(property(driverName, method, yield.Yield))
	if yield.Argument != nil {
		call.ArgumentList = []ast.Expression{yield.Argument}
	}
	*place = callOf(property(driverName, "resume", yield.Yield), &ast.AwaitExpression{Await: yield.Yield, Argument: call})
}

func (l yieldLowerer) Node(node ast.Node) {
	switch node := node.(type) {
	case *ast.FunctionLiteral, *ast.ArrowFunctionLiteral:
	case *ast.CatchStatement:
		astwalk.Children(node, l)
		letReturnPass(node)
	case *ast.ReturnStatement:
		astwalk.Children(node, l)
		if node.Argument != nil {
			node.Argument = &ast.AwaitExpression{Await: node.Return, Argument: node.Argument}
		}
	default:
		astwalk.Children(node, l)
	}
}

// letReturnPass is for a catch clause. A call of the generator's return ends its body by an exception, which only finally may see.
func letReturnPass(clause *ast.CatchStatement) {
	at := clause.Catch
	caught, isName := clause.Parameter.(*ast.Identifier)
	if !isName {
		caught = identifier(caughtName, at)
	}
	statements := []ast.Statement{&ast.ExpressionStatement{Expression: callOf(property(driverName, "rethrowReturn", at), caught)}}
	if !isName && clause.Parameter != nil {
		pattern := &ast.Binding{Target: clause.Parameter, Initializer: caught}
		statements = append(statements, &ast.LexicalDeclaration{Idx: at, Token: token.LET, List: []*ast.Binding{pattern}})
	}
	clause.Parameter = caught
	clause.Body = &ast.BlockStatement{LeftBrace: at, RightBrace: clause.Body.RightBrace, List: append(statements, clause.Body)}
}
