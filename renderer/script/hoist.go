package script

import (
	"fmt"
	"slices"

	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/file"
	"github.com/grafana/sobek/token"
	"github.com/grafana/sobek/unistring"

	"github.com/forerun-project/forerun/renderer/script/internal/astwalk"
)

// This file gives sloppy code what Annex B.3.2 of ECMAScript does and the engine does not: a function that is declared
// in a block is also a variable of the function or the script around it, which gets its value when the declaration is reached.

// A hoister works on the body of one function or script.
type hoister struct {
	global bool
	found  []*ast.FunctionLiteral
	names  []unistring.String // of those, each once
}

type nameSet map[unistring.String]bool

// hoistBlockFunctions adds an assignment after each such function in a body. parameters is nil for a script.
func hoistBlockFunctions(body []ast.Statement, parameters *ast.ParameterList) hoister {
	h := hoister{global: parameters == nil}
	for _, s := range body {
		h.statement(s, func(taken nameSet) {
			taken.addLexical(body, false)
			if !h.global {
				taken.addIdentifiers(parameters)
			}
		})
	}
	return h
}

// declare returns the body with the variables that the assignments need, and their declaration.
func (h *hoister) declare(body []ast.Statement) ([]ast.Statement, *ast.VariableDeclaration) {
	at := body[0].Idx0()
	var bindings []*ast.Binding
	for _, name := range h.names {
		bindings = append(bindings, &ast.Binding{Target: identifier(name, at)})
		if !h.global {
			bindings = append(bindings, &ast.Binding{Target: identifier(setterOf(name), at), Initializer: setter(name, at)})
		}
	}
	return insertAfterDirectives(body, &ast.VariableStatement{Var: at, List: bindings}), &ast.VariableDeclaration{Var: at, List: bindings}
}

// A shadowing adds the names that a variable could not have at some place. It is called only if there is a function to hoist.
type shadowing func(taken nameSet)

func (h *hoister) statement(s ast.Statement, outer shadowing) {
	with := func(declaration ast.Node) shadowing {
		return func(taken nameSet) {
			outer(taken)
			if declaration != nil {
				taken.addIdentifiers(declaration)
			}
		}
	}
	switch s := s.(type) {
	case *ast.BlockStatement:
		s.List = h.block(s.List, s.List, outer)
	case *ast.IfStatement:
		h.statement(s.Consequent, outer)
		h.statement(s.Alternate, outer)
	case *ast.ForStatement:
		if lexical, ok := s.Initializer.(*ast.ForLoopInitializerLexicalDecl); ok {
			h.statement(s.Body, with(lexical))
		} else {
			h.statement(s.Body, outer)
		}
	case *ast.ForInStatement:
		h.statement(s.Body, with(s.Into))
	case *ast.ForOfStatement:
		h.statement(s.Body, with(s.Into))
	case *ast.WhileStatement:
		h.statement(s.Body, outer)
	case *ast.DoWhileStatement:
		h.statement(s.Body, outer)
	case *ast.LabelledStatement:
		h.statement(s.Statement, outer)
	case *ast.TryStatement:
		h.statement(s.Body, outer)
		if s.Catch != nil {
			h.statement(s.Catch.Body, with(s.Catch.Parameter))
		}
		if s.Finally != nil {
			h.statement(s.Finally, outer)
		}
	case *ast.SwitchStatement:
		var scope []ast.Statement
		for _, c := range s.Body {
			scope = append(scope, c.Consequent...)
		}
		for _, c := range s.Body {
			c.Consequent = h.block(c.Consequent, scope, outer)
		}
	}
}

// block returns the statements with an assignment after each function. scope has all the statements that share their scope.
func (h *hoister) block(list, scope []ast.Statement, outer shadowing) []ast.Statement {
	for i := 0; i < len(list); i++ {
		declaration, ok := list[i].(*ast.FunctionDeclaration)
		if !ok {
			h.statement(list[i], func(taken nameSet) {
				outer(taken)
				taken.addLexical(scope, true)
			})
			continue
		}
		f, taken := declaration.Function, nameSet{"arguments": true}
		outer(taken)
		if f.Async || f.Generator || taken[f.Name.Name] {
			continue
		}
		h.found = append(h.found, f)
		if !slices.Contains(h.names, f.Name.Name) {
			h.names = append(h.names, f.Name.Name)
		}
		list = slices.Insert(slices.Clip(list), i+1, h.assignment(f.Name.Name, f.Idx0()))
	}
	return list
}

// assignment reaches past the block's own binding: through the global object, or through a function from outside the block.
func (h *hoister) assignment(name unistring.String, at file.Idx) ast.Statement {
	if h.global {
		return &ast.ExpressionStatement{Expression: &ast.AssignExpression{Operator: token.ASSIGN, Left: property("globalThis", name, at), Right: identifier(name, at)}}
	}
	return &ast.ExpressionStatement{Expression: callOf(identifier(setterOf(name), at), identifier(name, at))}
}

// setterOf returns a name that no script can spell.
func setterOf(name unistring.String) unistring.String {
	return unistring.NewFromString(fmt.Sprint("set ", name))
}

func setter(name unistring.String, at file.Idx) ast.Expression {
	const parameter = "new value"
	return &ast.ArrowFunctionLiteral{
		Start:         at,
		ParameterList: &ast.ParameterList{Opening: at, Closing: at, List: []*ast.Binding{{Target: identifier(parameter, at)}}},
		Body:          &ast.ExpressionBody{Expression: &ast.AssignExpression{Operator: token.ASSIGN, Left: identifier(name, at), Right: identifier(parameter, at)}},
	}
}

// addLexical adds what a list of statements declares for its own scope. Functions do so only in a block.
func (names nameSet) addLexical(list []ast.Statement, inBlock bool) {
	for _, s := range list {
		switch s := s.(type) {
		case *ast.LexicalDeclaration:
			for _, binding := range s.List {
				names.addIdentifiers(binding.Target)
			}
		case *ast.ClassDeclaration:
			names[s.Class.Name.Name] = true
		case *ast.FunctionDeclaration:
			if inBlock {
				names[s.Function.Name.Name] = true
			}
		}
	}
}

// addIdentifiers adds all those in a part of a tree, which includes all that it binds.
func (names nameSet) addIdentifiers(part ast.Node) {
	astwalk.Inspect(part, func(node ast.Node) (enter bool) {
		if identifier, ok := node.(*ast.Identifier); ok {
			names[identifier.Name] = true
		}
		return true
	})
}
