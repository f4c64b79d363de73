package astwalk

import (
	"regexp"
	"slices"
	"testing"

	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/parser"
)

// Each place that can hold an expression has a number, and the numbers rise.
const everyScript = `
[1, , ...2]; [a = 3, ...[b = 4]] = 5; (c = 6, ...[d = 7]) => 8; async () => { await 9 }
10 + 11; 12[13]; (14)(15, ...16); 17 ? 18 : 19; (20).e; new (21)(22); (23)?.[24]?.(25); -26, 27
class F extends (28) { [29] = 30; [31](g = 32) { 33 } static { 34 } #h; i() { (35).#h } }
({ [36]: 37, ...38, get j() { 39 } }); ({ k = 40, [41]: l = 42, ...(43).m } = 44); (45)` + "`${46}`" + `
function* n(o = 47) { yield 48; return 49 }
switch (50) { case 51: 52; default: 53 }
try { throw 54 } catch ({ p = 55 }) { 56 } finally { 57 }
do 58; while (59); while (60) 61; with (62) 63
for ((64).q in 65) 66; for (var [r = 67] of 68) 69; for (const [s = 70] of 71) 72
for (73; 74; 75) 76; for (var t = 77; ; ); for (let u = 78; ; );
if (79) 80; else 81; v: 82; var w = 83; let x = 84`

const everyExport = `export var a = 1; export let b = 2; export class C { d = 3 } export function e() { 4 } export default 5`

func TestEveryExpressionIsReachedOnceAndInOrder(t *testing.T) {
	for text, options := range map[string][]parser.Option{everyScript: nil, everyExport: {parser.IsModule}} {
		tree, err := sobek.Parse("", text, options...)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		Inspect(tree, func(node ast.Node) bool {
			if number, ok := node.(*ast.NumberLiteral); ok {
				got = append(got, number.Literal)
			}
			return true
		})
		if want := regexp.MustCompile(`\d+`).FindAllString(text, -1); !slices.Equal(got, want) {
			t.Errorf("reached %v, want %v", got, want)
		}
	}
}
