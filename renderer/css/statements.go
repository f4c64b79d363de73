package css

import "strings"

// Statements splits a sheet or the content of a block into its rules and declarations, each as it was written.
// A declaration loses its semicolon. Comments between them are dropped.
func Statements(text string) []string {
	statements := []string{}
	for text = skipBlank(text); text != ""; text = skipBlank(text) {
		end := statementEnd(text)
		if statement := strings.TrimSpace(strings.TrimSuffix(text[:end], ";")); statement != "" {
			statements = append(statements, statement)
		}
		text = text[end:]
	}
	return statements
}

func skipBlank(text string) string {
	for {
		text = strings.TrimLeft(text, " \t\n\f\r")
		if !strings.HasPrefix(text, "/*") {
			return text
		}
		_, text, _ = strings.Cut(text[len("/*"):], "*/")
	}
}

// statementEnd returns the length of the statement that text begins with.
func statementEnd(text string) int {
	var quote byte
	depth := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case quote != 0:
			if c == quote || c == '\n' {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case strings.HasPrefix(text[i:], "/*"):
			i = len(text) - len(skipBlank(text[i:])) - 1
		case c == '{' || c == '(' || c == '[':
			depth++
		case c == '}' && depth <= 1 && !strings.HasPrefix(text, "--"), c == ';' && depth == 0:
			return i + 1
		case c == '}' || c == ')' || c == ']':
			depth = max(depth-1, 0)
		}
	}
	return len(text)
}
