package journey

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode"
)

// This file reads the values of fill, select and type.

// splitValue parts a selector from the value after it, which is the last word, or else the rest of the line in quotes.
// The value keeps its quotes. Spaces and quotes within a selector's brackets are its own.
func splitValue(text string) (selector, value string, err error) {
	depth, split := 0, -1
	var quote rune
	for i, r := range text {
		switch {
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case r == '"' || r == '\'':
			if depth == 0 && split >= 0 && split == i-1 {
				return finishSplit(text, split)
			}
			quote = r
		case r == '[' || r == '(':
			depth++
		case r == ']' || r == ')':
			depth = max(depth-1, 0)
		case depth == 0 && unicode.IsSpace(r):
			split = i
		}
	}
	if split < 0 {
		return "", "", errors.New("a CSS selector, and then a value")
	}
	return finishSplit(text, split)
}

func finishSplit(text string, at int) (selector, value string, err error) {
	selector, _ = unquote(strings.TrimSpace(text[:at]))
	value = strings.TrimSpace(text[at:])
	if _, quote := unquote(value); quote == 0 && strings.ContainsAny(value[:1], `"'`) {
		return "", "", errors.New("a quote at the end of the line, since its value begins with one")
	}
	return selector, value, nil
}

// unquote returns 0 for the quote of a text that has none.
func unquote(text string) (inner string, quote byte) {
	if n := len(text); n >= 2 && text[0] == text[n-1] && strings.ContainsAny(text[:1], `"'`) {
		return text[1 : n-1], text[0]
	}
	return text, 0
}

var variableForm = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\$(\$|[A-Za-z_]\w*|\{[A-Za-z_]\w*\})`) })

// expand takes a value's quotes off. Unless those are single, it puts in the variables of the environment, and keeps them secret.
func (p *Parser) expand(value string) (expanded string, err error) {
	value, quote := unquote(value)
	if quote == '\'' {
		return value, nil
	}
	expanded = variableForm().ReplaceAllStringFunc(value, func(reference string) string {
		if reference == "$$" {
			return "$"
		}
		name := strings.Trim(reference, "${}")
		var text string
		if p.Getenv != nil {
			text = strings.TrimRight(p.Getenv(name), "\r\n") // which a secret from a file often ends with
		}
		if text == "" {
			err = fmt.Errorf("the environment variable %s is not set, or is empty; for a $ of its own, put the value in single quotes", name)
		} else if p.Secrets != nil {
			p.Secrets.Add(text)
		}
		return text
	})
	return expanded, err
}
