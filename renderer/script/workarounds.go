package script

import (
	"slices"

	"github.com/grafana/sobek/ast"

	"github.com/forerun-project/forerun/renderer/script/internal/astwalk"
)

// This file rewrites what the engine compiles wrongly into something of the same meaning that it compiles rightly.

// correctTopLevelAwait is for a module. The parser takes an await in the expression of an arrow function for the module's own.
func correctTopLevelAwait(tree *ast.Program) {
	if !tree.HasTLA {
		return
	}
	tree.HasTLA = false
	astwalk.Inspect(tree, func(node ast.Node) (enter bool) {
		switch node := node.(type) {
		case *ast.FunctionLiteral, *ast.ArrowFunctionLiteral:
			return false
		case *ast.AwaitExpression:
			tree.HasTLA = true
		case *ast.ForOfStatement:
			tree.HasTLA = tree.HasTLA || node.Await
		}
		return true
	})
}

// mentionArguments is for a function whose arrow functions use its arguments object.
// The engine lets them reach the object only if it has met the name before.
func mentionArguments(f *ast.FunctionLiteral) {
	mention := &ast.ExpressionStatement{Expression: identifier("arguments", f.Body.Idx0())}
	f.Body.List = insertAfterDirectives(f.Body.List, mention)
}

// leavesMarker reports whether a chain has a call with a spread argument, as f?.(...list) has.
// When such a chain is cut short, the engine leaves a marker on its stack, which the code around it takes for a value.
// It reports false for a chain with await or yield, which cannot be moved into a function.
func leavesMarker(chain *ast.OptionalChain) bool {
	var spreads, suspends bool
	astwalk.Inspect(chain, func(node ast.Node) (enter bool) {
		switch node := node.(type) {
		case *ast.FunctionLiteral, *ast.ArrowFunctionLiteral:
			return false
		case *ast.CallExpression:
			spreads = spreads || slices.ContainsFunc(node.ArgumentList, isSpread)
		case *ast.AwaitExpression, *ast.YieldExpression:
			suspends = true
		}
		return true
	})
	return spreads && !suspends
}

func isSpread(argument ast.Expression) bool {
	_, ok := argument.(*ast.SpreadElement)
	return ok
}

// inOwnFrame returns (() => expression)(). The return clears the stack.
func inOwnFrame(expression ast.Expression) *ast.CallExpression {
	at := expression.Idx0()
	return callOf(&ast.ArrowFunctionLiteral{
		Start:         at,
		ParameterList: &ast.ParameterList{Opening: at, Closing: at},
		Body:          &ast.ExpressionBody{Expression: expression},
	})
}
