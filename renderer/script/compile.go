package script

import (
	"strings"

	"github.com/evanw/esbuild/pkg/api"
)

type syntaxError struct {
	Failure
	lowered string // the text in older syntax, if only the engine is at fault
}

func (e *syntaxError) Error() string { return e.Text }

// lacking is the syntax that Chromium has and the engine does not.
var lacking = map[string]bool{
	"async-generator": false, "for-await": false, "using": false, "import-attributes": false, "import-assertions": false,
	"regexp-match-indices": false, "regexp-set-notation": false,
}

// compile gives a source to parse. If that fails, it tries again with newer syntax rewritten:
// one async generator in a bundle must not cost the whole bundle.
func compile[T any](s Source, parse func(text string) (T, error)) (T, error) {
	text := strings.Repeat("\n", max(s.Line-1, 0)) + s.Text // so that errors have the lines of the file
	compiled, err := parse(text)
	if err == nil {
		return compiled, nil
	}
	result := api.Transform(text, api.TransformOptions{Supported: lacking, Charset: api.CharsetUTF8, LogLevel: api.LogLevelSilent})
	if len(result.Errors) > 0 {
		failure := Failure{Text: "SyntaxError: " + result.Errors[0].Text, URL: s.Name}
		if at := result.Errors[0].Location; at != nil {
			failure.Line = at.Line
		}
		return compiled, &syntaxError{Failure: failure}
	}
	if compiled, err = parse(string(result.Code)); err != nil {
		return compiled, &syntaxError{Failure{Text: "the script engine cannot read this script: " + err.Error(), URL: s.Name}, string(result.Code)}
	}
	return compiled, nil
}
