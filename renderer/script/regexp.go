package script

import (
	"regexp"
	"strings"
	"sync"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/dlclark/regexp2/v2"
	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/file"
	"github.com/grafana/sobek/unistring"

	"github.com/forerun-project/forerun/internal/lru"
)

// This file has regular expressions compiled when they are first needed, and then once for all the realms of a process.

// isCostly reports whether a literal takes long to compile, or has a flag that the engine lacks. A bundle has hundreds and uses few.
func isCostly(literal *ast.RegExpLiteral) bool {
	const longest = 100 // of those that are cheap
	return strings.ContainsAny(literal.Flags, "iuvd") || len(literal.Pattern) > longest
}

// deferred returns a call to the platform's function that makes a literal's expression when it is first evaluated.
func deferred(literal *ast.RegExpLiteral) *ast.CallExpression {
	text := func(s string) ast.Expression {
		return &ast.StringLiteral{Idx: literal.Idx, Value: unistring.NewFromString(s)}
	}
	return callOf(identifier("regexp literal", literal.Idx), text(literal.Pattern), text(literal.Flags))
}

// regExpCall returns the platform's stand-in for a call of RegExp, with or without new, and nil for any other node.
func regExpCall(node ast.Expression) *ast.CallExpression {
	callee, arguments := partsOfCall(node)
	if name, ok := callee.(*ast.Identifier); !ok || name.Name != "RegExp" {
		return nil
	}
	_, isNew := node.(*ast.NewExpression)
	standIn := identifier("regexp call", callee.Idx0())
	if isNew {
		standIn.Name = "regexp construct"
	}
	return callOf(standIn, append([]ast.Expression{callee}, arguments...)...)
}

// caseless finds the parts of a pattern that the flag i has no bearing on, in its first group. The rest passes over escapes and classes.
var caseless = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?s)(\.|\\[SD]|\[(?:\\s\\S|\\S\\s|\\w\\W|\\W\\w|\\d\\D|\\D\\d)\])|\\.|\[(?:\\.|[^\]\\])*\]`)
})

// caselessGroup switches the flag i off. It names the flag twice, as no valid pattern can, so that the platform can take it out of a source.
const caselessGroup = "(?-ii:"

// withoutFolding puts those parts in such groups. The engine would look up the other cases of all their characters,
// which takes some milliseconds for each dot.
func withoutFolding(pattern string) string {
	var rewritten strings.Builder
	copied := 0
	for _, match := range caseless().FindAllStringSubmatchIndex(pattern, -1) {
		if start, end := match[2], match[3]; start >= 0 {
			rewritten.WriteString(pattern[copied:start] + caselessGroup + pattern[start:end] + ")")
			copied = end
		}
	}
	return rewritten.String() + pattern[copied:]
}

// These bound what is shared: how many, and how long a pattern. Both are above what large bundles use.
const maxExpressions, maxPattern = 4096, 32 << 10

type expressionKey struct{ pattern, flags string }

// expressions has programs that are one literal each. Those alone can be shared between realms.
var expressions = struct {
	sync.Mutex
	programs *lru.Map[expressionKey, *sobek.Program]
}{programs: lru.New[expressionKey, *sobek.Program](maxExpressions)}

func compileExpression(key expressionKey) (*sobek.Program, error) {
	expressions.Lock()
	defer expressions.Unlock()
	if program, ok := expressions.programs.Get(key); ok {
		return program, nil
	}
	literal := &ast.RegExpLiteral{Idx: 1, Pattern: key.pattern, Flags: key.flags}
	if strings.Contains(key.flags, "i") {
		literal.Pattern = withoutFolding(key.pattern)
	}
	tree := &ast.Program{File: file.NewFile(platformName, "", 1), Body: []ast.Statement{&ast.ExpressionStatement{Expression: literal}}}
	program, err := sobek.CompileAST(tree, false)
	if err != nil {
		return nil, err
	}
	if len(key.pattern) <= maxPattern {
		expressions.programs.Put(key, program)
	}
	return program, nil
}

// Expression returns a new regular expression. It returns nil for what it leaves to the constructor:
// one that is not valid, and one with half of a surrogate pair, which a Go string cannot hold.
func (e engine) Expression(pattern, flags string) sobek.Value {
	if strings.ContainsRune(pattern, utf8.RuneError) {
		return nil
	}
	program, err := compileExpression(expressionKey{pattern, flags})
	if err != nil {
		return nil
	}
	expression, err := e.realm.vm.RunProgram(program)
	if err != nil {
		panic(err) // the script has been interrupted, or its stack is full
	}
	return expression
}

// CaptureIndices returns the start and the end of each group of a match that begins at index, or -1 twice for one that took no part.
// It is for the flag d, which the engine lacks. The pattern has no named groups, since this library numbers those last.
func (engine) CaptureIndices(pattern, flags, text string, index int) ([]int, error) {
	options := regexp2.ECMAScript
	for flag, option := range map[string]regexp2.RegexOptions{"i": regexp2.IgnoreCase, "m": regexp2.Multiline, "s": regexp2.Singleline, "u": regexp2.Unicode} {
		if strings.Contains(flags, flag) {
			options |= option
		}
	}
	expression, err := regexp2.Compile(pattern, options)
	if err != nil {
		return nil, err
	}
	runes := []rune(text)
	start := len(utf16.Decode(utf16.Encode(runes)[:index]))
	match, err := expression.FindRunesMatchStartingAt(runes, start)
	if match == nil {
		return nil, err
	}
	var indices []int
	for _, group := range match.Groups() {
		if len(group.Captures) == 0 {
			indices = append(indices, -1, -1)
			continue
		}
		end := group.RuneIndex + group.RuneLength
		indices = append(indices, len(utf16.Encode(runes[:group.RuneIndex])), len(utf16.Encode(runes[:end])))
	}
	return indices, nil
}
