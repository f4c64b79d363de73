package script

import (
	"errors"
	"testing"

	"github.com/dlclark/regexp2/v2"
	"github.com/grafana/sobek"
	"github.com/grafana/sobek/parser"
)

// FuzzPrepare holds that what the engine compiles as it is, it also compiles once it has been rewritten.
func FuzzPrepare(f *testing.F) {
	for _, seed := range []string{
		`async function* g(a) { try { yield* a } catch ({b}) { for await (const c of b) yield c } }`,
		`if (a) { function f() {} } for (let i; ; ) { function i() {} } try {} catch { function g() {} }`,
		`function f() { return () => a?.(...arguments) } class A extends RegExp { static { eval(/a/i) } }`,
		`with (a) new RegExp(...b); l: do switch (a) { case 1: function f() {} } while (Function("a"))`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !isSafeForEngine(text) {
			t.Skip()
		}
		plain, _ := sobek.Parse("", text, parser.WithDisableSourceMaps)
		_, plainErr := sobek.CompileAST(plain, false)
		tree, _ := sobek.Parse("", text, parser.WithDisableSourceMaps)
		prepare(tree, len(text), true, false)
		if _, err := sobek.CompileAST(tree, false); err != nil && plainErr == nil {
			t.Error(err)
		}
	})
}

// isSafeForEngine reports whether it parses a text, and does not panic at compiling it.
func isSafeForEngine(text string) (safe bool) {
	defer func() { _ = recover() }()
	tree, err := sobek.Parse("", text, parser.WithDisableSourceMaps)
	if err == nil {
		_, _ = sobek.CompileAST(tree, false)
	}
	return err == nil
}

func FuzzWithoutFoldingChangesNoMatch(f *testing.F) {
	f.Add(`a.[\s\S]\S+?\.[.\]]\D`, "A-\nÉ..x")
	f.Add(`(?<=.)[^].{2,}|(.)\1`, "aA")
	f.Fuzz(func(t *testing.T, pattern, text string) {
		const longest = 16 // which bounds the backtracking
		const options = regexp2.ECMAScript | regexp2.IgnoreCase
		plain, err := regexp2.Compile(pattern, options)
		if err != nil || len(text) > longest || len(pattern) > 2*longest {
			t.Skip()
		}
		rewritten, err := regexp2.Compile(withoutFolding(pattern), options)
		if err != nil {
			t.Fatal(err)
		}
		want, wantErr := plain.Replace(text, "<$&>", -1, -1)
		got, gotErr := rewritten.Replace(text, "<$&>", -1, -1)
		if errors.Join(wantErr, gotErr) == nil && got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
