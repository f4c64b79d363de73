package window

import "golang.org/x/text/language"

// LikelyLocale returns the language, the script and the region that a tag most likely means.
func (*Window) LikelyLocale(tag string) []string {
	parsed := language.Make(tag)
	base, _ := parsed.Base()
	script, _ := parsed.Script()
	region, _ := parsed.Region()
	return []string{base.String(), script.String(), region.String()}
}
