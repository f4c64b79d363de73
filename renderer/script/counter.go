package script

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/file"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/renderer/internal/clock"
	"github.com/forerun-project/forerun/renderer/script/internal/catalog"
)

// This file counts what scripts do, for the virtual clock. The engine has no hook for that, so each function and each loop
// is given a first statement that reads an element of a global array. That is its cheapest way into Go.
// Code that is made by eval or the Function constructor does not come by here, and is not counted.

// counterName is one that no script can spell. The underscore lets it through the proxies that templates run within.
const counterName = "_work counter"

// The index that is read is 0 for a turn of a loop. For a call it has the function's number, and below that the square root
// of its length: V8 compiles a function when it is first called. It fits in an int on all systems.
const (
	loopTurn     = 0
	lengthBits   = 10
	maxRoot      = 1<<lengthBits - 1
	maxFunctions = 1<<21 - 1
)

var lastFunction atomic.Uint32

// countCall returns the count for a new function, which has so many bytes besides those of the functions within it.
func countCall(length int, at file.Idx) ast.Expression {
	number := int64(lastFunction.Add(1)%maxFunctions) + 1
	root := int64(math.Round(math.Sqrt(float64(max(length, 0)))))
	return count(number<<lengthBits|min(root, maxRoot), at)
}

func count(index int64, at file.Idx) ast.Expression {
	return &ast.BracketExpression{
		Left:        &ast.Identifier{Name: counterName, Idx: at},
		Member:      &ast.NumberLiteral{Value: index, Idx: at},
		LeftBracket: at, RightBracket: at,
	}
}

// withCount puts a count before the statements.
func withCount(list []ast.Statement, count ast.Expression) []ast.Statement {
	return insertAfterDirectives(list, &ast.ExpressionStatement{Expression: count})
}

// insertAfterDirectives puts a statement first, but for directives such as "use strict".
func insertAfterDirectives(list []ast.Statement, s ast.Statement) []ast.Statement {
	return slices.Insert(list, countDirectives(list), s)
}

func countDirectives(list []ast.Statement) (n int) {
	for n < len(list) && isDirective(list[n]) {
		n++
	}
	return n
}

func isDirective(s ast.Statement) bool {
	if s, ok := s.(*ast.ExpressionStatement); ok {
		_, isString := s.Expression.(*ast.StringLiteral)
		return isString
	}
	return false
}

// instrument gives a function or a loop its count. nested is the length of the functions within it.
// It returns the length of a function, and 0 for any other node.
func instrument(node ast.Node, nested int) (length int) {
	switch n := node.(type) {
	case *ast.FunctionLiteral:
		n.Body.List = withCount(n.Body.List, countCall(len(n.Source)-nested, n.Body.LeftBrace))
		return len(n.Source)
	case *ast.ArrowFunctionLiteral:
		call := countCall(len(n.Source)-nested, n.Start)
		switch body := n.Body.(type) {
		case *ast.BlockStatement:
			body.List = withCount(body.List, call)
		case *ast.ExpressionBody:
			body.Expression = &ast.SequenceExpression{Sequence: []ast.Expression{call, body.Expression}}
		}
		return len(n.Source)
	case *ast.ForStatement:
		n.Body = countTurns(n.Body, n.For)
	case *ast.ForInStatement:
		n.Body = countTurns(n.Body, n.For)
	case *ast.ForOfStatement:
		n.Body = countTurns(n.Body, n.For)
	case *ast.WhileStatement:
		n.Body = countTurns(n.Body, n.While)
	case *ast.DoWhileStatement:
		n.Body = countTurns(n.Body, n.Do)
	}
	return 0
}

func countTurns(body ast.Statement, at file.Idx) ast.Statement {
	block, ok := body.(*ast.BlockStatement)
	if !ok {
		block = &ast.BlockStatement{LeftBrace: at, RightBrace: at, List: []ast.Statement{body}}
	}
	block.List = withCount(block.List, count(loopTurn, at))
	return block
}

// A counter is that array, of one realm. It implements [sobek.DynamicArray].
type counter struct {
	clock  *clock.Clock
	called []bool // by the numbers of functions
}

func (c *counter) Get(index int) sobek.Value {
	number := index >> lengthBits
	if number <= 0 || number > maxFunctions {
		c.clock.Spend(vclock.LoopTurn, 1)
		return nil
	}
	if number >= len(c.called) {
		c.called = append(c.called, make([]bool, number+1-len(c.called))...)
	}
	if !c.called[number] {
		c.called[number] = true
		root := index & maxRoot
		c.clock.Spend(vclock.FunctionByte, root*root)
	}
	c.clock.Spend(vclock.Call, 1)
	return nil
}

func (*counter) Len() int                  { return 0 }
func (*counter) Set(int, sobek.Value) bool { return false }
func (*counter) SetLen(int) bool           { return false }

// followClock has the realm's dates and its random numbers follow the virtual clock, and its work take time on it.
// A worker's takes none, since Chromium gives that another thread.
func (r *Realm) followClock(c *clock.Clock) {
	r.time = c
	if r.scope == catalog.Window {
		r.clock = c
	}
	r.vm.SetTimeSource(c.Read)
	r.vm.SetRandSource(c.Random(r.base().String()).Float64)
	array := r.vm.NewDynamicArray(&counter{clock: r.clock})
	_ = r.vm.GlobalObject().DefineDataProperty(counterName, array, sobek.FLAG_FALSE, sobek.FLAG_FALSE, sobek.FLAG_FALSE) // the name is free
}
