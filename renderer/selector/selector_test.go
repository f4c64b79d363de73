package selector

import (
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
)

func parse(text string) List { return Parse(cssvalue.Parse(text), nil) }

func selectIDs(list List, markup string) string {
	root, _ := html.Parse(strings.NewReader(markup))
	var ids []string
	for n := root; n != nil; n = Following(n, root) {
		if id, ok := Attribute(n, "id"); ok && list.Match(n, nil) {
			ids = append(ids, id)
		}
	}
	return strings.Join(ids, "")
}

const page = `<div id=a class="x md:w-1/2" lang=en-GB><p id=b data-k="One two"><a id=c href=/></a></p><p id=d></p><input id=e type=TEXT required></div>`

func TestMatching(t *testing.T) {
	for text, want := range map[string]string{
		"P, #e": "bde", ".x > *": "bde", "div a": "c", "div>a": "", "p + p": "d", "p ~ *": "de", `.md\:w-1\/2`: "a", ":root div": "a",
		"[data-k~=two]": "b", `[data-k^="one" i]`: "b", "[lang|=en]": "a", "[type=text]": "e", "p:nth-child(2n)": "d", "p:empty": "d",
		":is(p, :nonsense) :any-link": "c", "p:not(:first-child, .x)": "d", ":has(> a)": "b", "p:has(+ input:required)": "d",
		"a:hover, p::before, p:after": "", "a:not(:focus-visible)": "c",
	} {
		if list := parse(text); list == nil || selectIDs(list, page) != want {
			t.Errorf("%s: got %q, want %q", text, selectIDs(list, page), want)
		}
	}
	for _, text := range []string{"", "p,", "> p", "p >", "p > > a", ".5", "[a=]", ":nonsense", "p::-moz-thing", ":contains(x)", "[a]p"} {
		if parse(text) != nil {
			t.Errorf("%q is taken for valid", text)
		}
	}
}

func TestNesting(t *testing.T) {
	for text, want := range map[string]string{"a": "c", "> a": "c", "& + p": "d", "&:empty": "d", ".x &": "bd"} {
		if got := selectIDs(Parse(cssvalue.Parse(text), parse("p")), page); got != want {
			t.Errorf("p { %s }: got %q, want %q", text, got, want)
		}
	}
}

func TestSpecificityRises(t *testing.T) {
	previous := -1
	for _, text := range []string{":where(#a)", "p", "p::before", "[a]", "p:has(.b)", ":not(.a, p):first-child", ":is(p, #a)"} {
		if s := parse(text)[0].Specificity; s <= previous {
			t.Errorf("%s has only %d", text, s)
		} else {
			previous = s
		}
	}
}

func TestFailingDescendantsDoNotBacktrackForEver(t *testing.T) {
	if got := selectIDs(parse("p"+strings.Repeat(" div", 30)), strings.Repeat("<div id=x>", 100)); got != "" {
		t.Errorf("got %q", got)
	}
}
