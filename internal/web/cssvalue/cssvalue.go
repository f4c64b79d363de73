// Package cssvalue reads CSS text into component values: tokens, with each bracket's content inside it.
package cssvalue

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/css"
)

// maxDepth bounds nesting, and so all recursion over values. What lies deeper is dropped.
const maxDepth = 64

// A Kind is a kind of value.
type Kind uint8

// The kinds.
const (
	Other Kind = iota // a delimiter, or what is malformed
	Ident
	AtKeyword
	Hash
	String
	URL
	Number // with its unit or percent sign, if any
	UnicodeRange
	Space
	Colon
	Semicolon
	Comma
	Function
	Parens
	Brackets
	Braces
)

// A Value is one component value.
type Value struct {
	Kind Kind
	Text string // without quotes, escapes, and a leading @ or #. A function's name is in lower case
	Args List   // of a function or bracket
}

// A List is a sequence of values.
type List []Value

// Parse never fails: CSS has a meaning for every text.
func Parse(text string) List {
	p := parser{text: text, lexer: css.NewLexer(parse.NewInputString(text))}
	return p.until(css.ErrorToken, 0)
}

type parser struct {
	text  string // still to come
	lexer *css.Lexer
	stack List // of the values of all open lists, so that each list is allocated once
}

var (
	plainKinds = [...]Kind{
		css.NumberToken: Number, css.PercentageToken: Number, css.DimensionToken: Number, css.UnicodeRangeToken: UnicodeRange,
		css.WhitespaceToken: Space, css.ColonToken: Colon, css.SemicolonToken: Semicolon, css.CommaToken: Comma, css.CustomPropertyValueToken: Other,
	}
	brackets = [...]struct {
		kind Kind
		end  css.TokenType
	}{
		css.FunctionToken: {Function, css.RightParenthesisToken}, css.LeftParenthesisToken: {Parens, css.RightParenthesisToken},
		css.LeftBracketToken: {Brackets, css.RightBracketToken}, css.LeftBraceToken: {Braces, css.RightBraceToken},
	}
)

func (p *parser) until(end css.TokenType, depth int) List {
	start := len(p.stack)
	for {
		token, data := p.lexer.Next()
		raw := p.text[:min(len(data), len(p.text))]
		p.text = p.text[len(raw):]
		v := Value{Text: raw}
		switch token {
		case end, css.ErrorToken:
			list := slices.Clone(p.stack[start:])
			p.stack = p.stack[:start]
			return list
		case css.CommentToken, css.CDOToken, css.CDCToken:
			continue
		case css.IdentToken, css.CustomPropertyNameToken:
			v = Value{Kind: Ident, Text: unescape(raw)}
		case css.AtKeywordToken:
			v = Value{Kind: AtKeyword, Text: strings.ToLower(unescape(raw[1:]))}
		case css.HashToken:
			v = Value{Kind: Hash, Text: unescape(raw[1:])}
		case css.StringToken:
			v = Value{Kind: String, Text: unquote(raw)}
		case css.URLToken:
			_, inside, _ := strings.Cut(raw, "(")
			v = Value{Kind: URL, Text: unquote(strings.TrimSpace(strings.TrimSuffix(inside, ")")))}
		case css.FunctionToken, css.LeftParenthesisToken, css.LeftBracketToken, css.LeftBraceToken:
			if depth < maxDepth {
				v = Value{brackets[token].kind, strings.ToLower(raw[:len(raw)-1]), p.until(brackets[token].end, depth+1)}
			}
		default:
			v.Kind = plainKinds[token]
		}
		p.stack = append(p.stack, v)
	}
}

func unquote(s string) string {
	if s != "" && (s[0] == '"' || s[0] == '\'') {
		s = strings.TrimSuffix(s[1:], s[:1])
	}
	return unescape(s)
}

func unescape(s string) string {
	before, rest, escaped := strings.Cut(s, `\`)
	if !escaped {
		return s
	}
	var b strings.Builder
	for ; escaped; before, rest, escaped = strings.Cut(rest, `\`) {
		b.WriteString(before)
		digits := min(len(rest)-len(strings.TrimLeft(rest, "0123456789abcdefABCDEF")), 6)
		r, size := utf8.DecodeRuneInString(rest)
		if digits > 0 {
			code, _ := strconv.ParseInt(rest[:digits], 16, 32)
			r, size = rune(code), digits
			if digits < len(rest) && strings.ContainsRune(" \t\n", rune(rest[digits])) {
				size++
			}
		}
		if size > 0 && (r != '\n' || digits > 0) {
			b.WriteRune(r)
		}
		rest = rest[size:]
	}
	return b.String() + before
}

// Is reports whether v is the keyword or delimiter text, which must be in lower case.
func (v Value) Is(text string) bool {
	return (v.Kind == Ident || v.Kind == Other) && strings.EqualFold(v.Text, text)
}

// Keyword returns an identifier in lower case, and "" for any other value.
func (v Value) Keyword() string {
	if v.Kind != Ident {
		return ""
	}
	return strings.ToLower(v.Text)
}

// Number splits a number from its unit, which it returns in lower case.
func (v Value) Number() (n float64, unit string, ok bool) {
	if v.Kind != Number {
		return 0, "", false
	}
	end := parse.Number([]byte(v.Text))
	n, err := strconv.ParseFloat(v.Text[:end], 64)
	return n, strings.ToLower(v.Text[end:]), err == nil
}

// Words returns l without its spaces.
func (l List) Words() List {
	isSpace := func(v Value) bool { return v.Kind == Space }
	if !slices.ContainsFunc(l, isSpace) {
		return l
	}
	return slices.DeleteFunc(slices.Clone(l), isSpace)
}

// Trim returns l without spaces at its ends.
func (l List) Trim() List {
	for len(l) > 0 && l[0].Kind == Space {
		l = l[1:]
	}
	for len(l) > 0 && l[len(l)-1].Kind == Space {
		l = l[:len(l)-1]
	}
	return l
}

// Index returns the place of the first value of a kind, or len(l).
func (l List) Index(kind Kind) int {
	for i := range l {
		if l[i].Kind == kind {
			return i
		}
	}
	return len(l)
}

// Split returns the parts between commas, trimmed. There is always one.
func (l List) Split() (parts []List) {
	for i := l.Index(Comma); i < len(l); i = l.Index(Comma) {
		parts, l = append(parts, l[:i].Trim()), l[i+1:]
	}
	return append(parts, l.Trim())
}

// Keyword returns the keyword that l consists of, or "".
func (l List) Keyword() string {
	l = l.Trim()
	if len(l) == 1 {
		return l[0].Keyword()
	}
	return ""
}

// String returns l as CSS, though without escapes outside strings.
func (l List) String() string {
	var b strings.Builder
	for _, v := range l {
		switch v.Kind {
		case Hash:
			b.WriteString("#" + v.Text)
		case String:
			b.WriteString(strconv.Quote(v.Text))
		case URL:
			b.WriteString("url(" + strconv.Quote(v.Text) + ")")
		case Function, Parens:
			b.WriteString(v.Text + "(" + v.Args.String() + ")")
		case Brackets:
			b.WriteString("[" + v.Args.String() + "]")
		case Braces:
			b.WriteString("{" + v.Args.String() + "}")
		default:
			b.WriteString(v.Text)
		}
	}
	return b.String()
}

// A Truth is the value of a condition, which is unknown if it asks for something that we do not know.
type Truth int

// Negation is subtraction from True; and is min, and or is max.
const (
	False Truth = iota
	Unknown
	True
)

// TruthOf converts a bool.
func TruthOf(b bool) Truth {
	if b {
		return True
	}
	return False
}

// Condition evaluates the not, and, or and brackets of @media and @supports. test judges what is in the innermost brackets.
func (l List) Condition(test func(Value) Truth) Truth {
	words := l.Words()
	term := func(v Value) Truth {
		if inner := v.Args.Trim(); v.Kind == Parens && len(inner) > 0 && (inner[0].Kind == Parens || inner[0].Kind == Function || inner[0].Is("not")) {
			return inner.Condition(test)
		} else if v.Kind != Parens && v.Kind != Function {
			return Unknown
		}
		return test(v)
	}
	if len(words) == 2 && words[0].Is("not") {
		return True - term(words[1])
	} else if len(words)%2 == 0 {
		return Unknown
	}
	truth := term(words[0])
	for i := 1; i < len(words); i += 2 {
		switch {
		case words[i].Is("and") && words[1].Is("and"):
			truth = min(truth, term(words[i+1]))
		case words[i].Is("or") && words[1].Is("or"):
			truth = max(truth, term(words[i+1]))
		default:
			return Unknown
		}
	}
	return truth
}
