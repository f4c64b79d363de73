package browser

import "testing"

func TestAtRulesHaveTheirOwnInterfaces(t *testing.T) {
	const kind = `<script>const rule = document.styleSheets[0].cssRules[0]; say([rule.constructor.name, rule.type, "cssRules" in rule])</script>`
	cases := map[string]string{}
	for rule, want := range map[string]string{
		`@page :first { margin: 0 }`:                        "CSSPageRule,6,true",
		`@namespace svg url(x);`:                            "CSSNamespaceRule,10,false",
		`@counter-style c { system: cyclic; symbols: "x" }`: "CSSCounterStyleRule,11,false",
		`@property --p { syntax: "*"; inherits: false }`:    "CSSPropertyRule,0,false",
		`@layer a, b;`:                    "CSSLayerStatementRule,0,false",
		`@layer a { p { color: red } }`:   "CSSLayerBlockRule,0,true",
		`@scope (p) { b { color: red } }`: "CSSScopeRule,0,true",
	} {
		cases["<style>"+rule+"</style>"+kind] = want
	}
	wantSays(t, nil, cases)
}

func TestWhatARuleLacksIsAGap(t *testing.T) {
	const page = `<link rel=preload as=image href=idle.png><style>@page :first { margin: 0 } @layer a, b;</style>
		<script>const rules = document.styleSheets[0].cssRules;</script>`
	for script, want := range map[string]string{
		`for (const rule of rules) rule.cssText`: "unused",
		`rules[0].selectorText`:                  "unknown: CSSPageRule.selectorText",
		`rules[1].nameList`:                      "unknown: CSSLayerStatementRule.nameList",
	} {
		t.Run(script, func(t *testing.T) {
			run(t, files{"a.test/": page + "<script>" + script + "</script>"}, func(w *world) {
				w.wantVerdicts(w.load("https://a.test/"), want)
			})
		})
	}
}

func TestFontFaceRuleHasItsDescriptors(t *testing.T) {
	const face = `<style>@font-face { font-family: f; src: url("f.woff2"); font-display: swap }</style>
		<script>const style = document.styleSheets[0].cssRules[0].style;</script>`
	wantSays(t, nil, map[string]string{
		face + `<script>say([style.src, style.fontDisplay])</script>`:                        `url("f.woff2"),swap`,
		face + `<script>style.fontWeight = 700; say(style.getPropertyValue("src"))</script>`: `url("f.woff2")`,
		face + `<script>say(CSS.supports("src", "initial"))</script>`:                        "false",
	})
}
