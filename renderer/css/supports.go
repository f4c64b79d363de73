package css

import (
	_ "embed"
	"slices"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/selector"
)

// properties has the names of the properties that Chromium 156 knows, sorted.
//
//go:embed properties.txt
var properties string

var knownProperties = sync.OnceValue(func() []string { return strings.Fields(properties) })

// Properties returns the names of all that Chromium has. The caller must not change them.
func Properties() []string { return knownProperties() }

// IsProperty reports whether Chromium has a property of that name.
func IsProperty(name string) bool {
	_, found := slices.BinarySearch(knownProperties(), name)
	return found || strings.HasPrefix(name, "--")
}

// Supports evaluates the condition of @supports or CSS.supports.
func Supports(condition string) bool { return supports(cssvalue.Parse(condition)) }

func supports(condition cssvalue.List) bool {
	return cssvalue.True == condition.Condition(func(test cssvalue.Value) cssvalue.Truth {
		switch test.Text {
		case "selector":
			return cssvalue.TruthOf(selector.Parse(test.Args, nil) != nil)
		case "font-format":
			return cssvalue.TruthOf(supportedFormat(test.Args.Keyword()))
		case "font-tech":
			return cssvalue.TruthOf(supportedTech(test.Args.Keyword()))
		}
		d, ok := parseDeclaration(test.Args)
		return cssvalue.TruthOf(test.Kind == cssvalue.Parens && ok && IsProperty(d.name) && (d.isCustom() || isValid(d)))
	})
}

func isValid(d declaration) bool {
	return validValue(d) && (usesVariables(d.value) || style.Accepts(d.name, d.value))
}

const cssWide = "inherit initial unset revert revert-layer"

// keywords has all the values of the few properties whose values we check.
var keywords = map[string][]string{
	"display": strings.Fields(cssWide + ` none contents block inline inline-block flow flow-root list-item flex inline-flex grid inline-grid math ruby
		ruby-text table inline-table table-row table-cell table-caption table-column table-column-group table-row-group table-header-group
		table-footer-group -webkit-box -webkit-inline-box -webkit-flex -webkit-inline-flex`),
	"position": strings.Fields(cssWide + " static relative absolute fixed sticky"),
}

// validValue rejects what pages write for other browsers, so that it cannot override what they write for Chromium.
func validValue(d declaration) bool {
	allowed := keywords[d.name]
	if usesVariables(d.value) {
		allowed = nil
	}
	return len(d.value) > 0 && !slices.ContainsFunc(d.value, func(v cssvalue.Value) bool {
		if v.Kind != cssvalue.Ident && v.Kind != cssvalue.Function {
			return v.Kind == cssvalue.Colon || allowed != nil && v.Kind != cssvalue.Space
		}
		foreign := strings.HasPrefix(v.Text, "-moz-") || strings.HasPrefix(v.Text, "-ms-") || strings.HasPrefix(v.Text, "-o-")
		return foreign && !strings.HasPrefix(d.name, "font") || allowed != nil && v.Kind == cssvalue.Ident && !slices.Contains(allowed, v.Keyword())
	})
}
