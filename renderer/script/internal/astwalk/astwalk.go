// Package astwalk goes through the syntax trees of the script engine, which has no visitor of its own.
//
// A function's DeclarationList is passed over, since it repeats what is in the body. So are the names
// that are no expressions: those of functions, classes, labels, imports, and the properties after a dot.
package astwalk

import "github.com/grafana/sobek/ast"

// A Visitor is given the children of a node, in the order of the source. It gets no nil.
type Visitor interface {
	// Expression gets the place of a child, so that it can put another expression there.
	Expression(*ast.Expression)

	// Node gets each of the other children.
	Node(ast.Node)
}

// Inspect calls f for node, and then for all that lies within it, unless f returns false.
func Inspect(node ast.Node, f func(ast.Node) (enter bool)) { inspector(f).Node(node) }

type inspector func(ast.Node) bool

func (f inspector) Expression(place *ast.Expression) { f.Node(*place) }

func (f inspector) Node(node ast.Node) {
	if f(node) {
		Children(node, f)
	}
}

// Children gives each child of node to v.
func Children(node ast.Node, v Visitor) {
	w := walker{v}
	switch node := node.(type) {
	case ast.Expression:
		w.inExpression(node)
	case ast.Statement:
		w.inStatement(node)
	default:
		w.inPart(node)
	}
}

type walker struct{ Visitor }

func (w walker) expression(place *ast.Expression) {
	if *place != nil {
		w.Expression(place)
	}
}

func (w walker) expressions(list []ast.Expression) {
	for i := range list {
		w.expression(&list[i])
	}
}

// optional is for a child of any pointer or interface type that may be absent.
func optional[N interface {
	ast.Node
	comparable
}](w walker, child N) {
	var absent N
	if child != absent {
		w.Node(child)
	}
}

func each[N ast.Node](w walker, children []N) {
	for _, child := range children {
		w.Node(child)
	}
}

func (w walker) inExpression(node ast.Expression) {
	switch n := node.(type) {
	case *ast.ArrayLiteral:
		w.expressions(n.Value)
	case *ast.ArrayPattern:
		w.expressions(n.Elements)
		w.expression(&n.Rest)
	case *ast.ArrowFunctionLiteral:
		w.Node(n.ParameterList)
		w.Node(n.Body)
	case *ast.AssignExpression:
		w.expression(&n.Left)
		w.expression(&n.Right)
	case *ast.AwaitExpression:
		w.expression(&n.Argument)
	case *ast.BinaryExpression:
		w.expression(&n.Left)
		w.expression(&n.Right)
	case *ast.Binding:
		w.Node(n.Target)
		w.expression(&n.Initializer)
	case *ast.BracketExpression:
		w.expression(&n.Left)
		w.expression(&n.Member)
	case *ast.CallExpression:
		w.expression(&n.Callee)
		w.expressions(n.ArgumentList)
	case *ast.ClassLiteral:
		w.expression(&n.SuperClass)
		each(w, n.Body)
	case *ast.ConditionalExpression:
		w.expression(&n.Test)
		w.expression(&n.Consequent)
		w.expression(&n.Alternate)
	case *ast.DotExpression:
		w.expression(&n.Left)
	case *ast.FunctionLiteral:
		w.Node(n.ParameterList)
		w.Node(n.Body)
	case *ast.NewExpression:
		w.expression(&n.Callee)
		w.expressions(n.ArgumentList)
	case *ast.ObjectLiteral:
		each(w, n.Value)
	case *ast.ObjectPattern:
		each(w, n.Properties)
		w.expression(&n.Rest)
	case *ast.Optional:
		w.expression(&n.Expression)
	case *ast.OptionalChain:
		w.expression(&n.Expression)
	case *ast.PrivateDotExpression:
		w.expression(&n.Left)
	case *ast.PropertyKeyed:
		w.expression(&n.Key)
		w.expression(&n.Value)
	case *ast.PropertyShort:
		w.Node(&n.Name)
		w.expression(&n.Initializer)
	case *ast.SequenceExpression:
		w.expressions(n.Sequence)
	case *ast.SpreadElement:
		w.expression(&n.Expression)
	case *ast.TemplateLiteral:
		w.expression(&n.Tag)
		w.expressions(n.Expressions)
	case *ast.UnaryExpression:
		w.expression(&n.Operand)
	case *ast.YieldExpression:
		w.expression(&n.Argument)
	}
}

func (w walker) inStatement(node ast.Statement) {
	switch n := node.(type) {
	case *ast.BlockStatement:
		each(w, n.List)
	case *ast.CaseStatement:
		w.expression(&n.Test)
		each(w, n.Consequent)
	case *ast.CatchStatement:
		optional(w, n.Parameter)
		w.Node(n.Body)
	case *ast.ClassDeclaration:
		w.Node(n.Class)
	case *ast.DoWhileStatement:
		w.Node(n.Body)
		w.expression(&n.Test)
	case *ast.ExportDeclaration:
		optional(w, n.Variable)
		w.expression(&n.AssignExpression)
		optional(w, n.LexicalDeclaration)
		optional(w, n.ClassDeclaration)
		if n.HoistableDeclaration != nil {
			optional(w, n.HoistableDeclaration.FunctionDeclaration)
		}
	case *ast.ExpressionStatement:
		w.expression(&n.Expression)
	case *ast.ForInStatement:
		w.Node(n.Into)
		w.expression(&n.Source)
		w.Node(n.Body)
	case *ast.ForOfStatement:
		w.Node(n.Into)
		w.expression(&n.Source)
		w.Node(n.Body)
	case *ast.ForStatement:
		optional(w, n.Initializer)
		w.expression(&n.Test)
		w.expression(&n.Update)
		w.Node(n.Body)
	case *ast.FunctionDeclaration:
		w.Node(n.Function)
	case *ast.IfStatement:
		w.expression(&n.Test)
		w.Node(n.Consequent)
		optional(w, n.Alternate)
	case *ast.LabelledStatement:
		w.Node(n.Statement)
	case *ast.LexicalDeclaration:
		each(w, n.List)
	case *ast.ReturnStatement:
		w.expression(&n.Argument)
	case *ast.SwitchStatement:
		w.expression(&n.Discriminant)
		each(w, n.Body)
	case *ast.ThrowStatement:
		w.expression(&n.Argument)
	case *ast.TryStatement:
		w.Node(n.Body)
		optional(w, n.Catch)
		optional(w, n.Finally)
	case *ast.VariableStatement:
		each(w, n.List)
	case *ast.WhileStatement:
		w.expression(&n.Test)
		w.Node(n.Body)
	case *ast.WithStatement:
		w.expression(&n.Object)
		w.Node(n.Body)
	}
}

// inPart is for what is neither an expression nor a statement.
func (w walker) inPart(node ast.Node) {
	switch n := node.(type) {
	case *ast.ClassStaticBlock:
		w.Node(n.Block)
	case *ast.ExpressionBody:
		w.expression(&n.Expression)
	case *ast.FieldDefinition:
		w.expression(&n.Key)
		w.expression(&n.Initializer)
	case *ast.ForDeclaration:
		w.Node(n.Target)
	case *ast.ForIntoExpression:
		w.expression(&n.Expression)
	case *ast.ForIntoVar:
		w.Node(n.Binding)
	case *ast.ForLoopInitializerExpression:
		w.expression(&n.Expression)
	case *ast.ForLoopInitializerLexicalDecl:
		w.Node(&n.LexicalDeclaration)
	case *ast.ForLoopInitializerVarDeclList:
		each(w, n.List)
	case *ast.MethodDefinition:
		w.expression(&n.Key)
		w.Node(n.Body)
	case *ast.ParameterList:
		each(w, n.List)
		w.expression(&n.Rest)
	case *ast.Program:
		each(w, n.Body)
	}
}
