package script

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/file"
	"github.com/grafana/sobek/parser"
)

// This file does what hoist.go does for code that is made from text. The engine compiles that by itself, so it is the text that changes.

// A hoisting is what was found in the body that begins after the character at brace.
type hoisting struct {
	hoister
	brace file.Idx
}

// An insertion is text that goes at an offset.
type insertion struct {
	at   int
	text string
}

var namedFunction = regexp.MustCompile(`\bfunction\s+[^\s(]`)

// Hoisted returns the code with its functions hoisted from their blocks. isBody says that it is to be a function's body.
// It returns "" if there is nothing to change, or if the code cannot be parsed, which is for the engine to say.
func (engine) Hoisted(code string, isBody bool) string {
	if !strings.Contains(code, "{") || !namedFunction.MatchString(code) {
		return ""
	}
	var before, after string
	if isBody {
		before, after = "(function () {", "\n})"
	}
	whole := before + code + after
	tree, err := sobek.Parse("", whole, parser.WithDisableSourceMaps)
	if err != nil {
		return ""
	}
	p := prepare(tree, len(whole), false, false)
	if len(p.hoistings) == 0 {
		return ""
	}

	var insertions []insertion
	for _, h := range p.hoistings {
		insertions = append(insertions, h.insertions()...)
	}
	slices.SortStableFunc(insertions, func(a, b insertion) int { return cmp.Compare(a.at, b.at) })
	var result strings.Builder
	copied := len(before)
	for _, i := range insertions {
		result.WriteString(whole[copied:i.at] + i.text)
		copied = i.at
	}
	return result.String() + whole[copied:len(before)+len(code)]
}

// insertions have no value as statements, since eval returns that of the last one.
func (h hoisting) insertions() (all []insertion) {
	for _, name := range h.names {
		all = append(all, insertion{int(h.brace), fmt.Sprintf("var %[1]s; let set$$%[1]s = (new$$) => %[1]s = new$$;", name)})
	}
	for _, f := range h.found {
		all = append(all, insertion{int(f.Body.RightBrace), fmt.Sprintf("{ let unused$$ = set$$%[1]s(%[1]s) }", f.Name.Name)})
	}
	return all
}

// hoistInArgument has a call of eval or Function pass its code through the platform. strict says that the caller is.
func hoistInArgument(node ast.Expression, strict bool) {
	callee, arguments := partsOfCall(node)
	if len(arguments) == 0 || slices.ContainsFunc(arguments, isSpread) {
		return
	}
	_, direct := callee.(*ast.Identifier)
	switch globalName(callee) {
	case "eval":
		if !direct || !strict {
			arguments[0] = callOf(identifier("hoisted script", node.Idx0()), arguments[0])
		}
	case "Function":
		last := len(arguments) - 1
		arguments[last] = callOf(identifier("hoisted body", node.Idx0()), arguments[last])
	}
}

// globalName returns f for f, window.f and (0, f), and "" for what is no such expression.
func globalName(e ast.Expression) string {
	switch e := e.(type) {
	case *ast.Identifier:
		return e.Name.String()
	case *ast.SequenceExpression:
		return globalName(e.Sequence[len(e.Sequence)-1])
	case *ast.DotExpression:
		if holder := globalName(e.Left); holder == "window" || holder == "self" || holder == "globalThis" {
			return e.Identifier.Name.String()
		}
	}
	return ""
}
