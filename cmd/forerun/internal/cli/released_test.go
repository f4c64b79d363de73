package cli

import (
	"cmp"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

// The lists in testdata have what commit 5b8c7c4 released. Scripts and programs rely on each line,
// so none may be changed or removed. What is new is added to them when it is released.

func wantAllReleased(t *testing.T, list string, present []string) {
	t.Helper()
	text, err := os.ReadFile("testdata/" + list)
	if err != nil {
		t.Fatal(err)
	}
	for released := range strings.Lines(string(text)) {
		if !slices.Contains(present, strings.TrimSpace(released)) {
			t.Errorf("this has been released, and is now missing or different: %s", released)
		}
	}
}

// flagsOfAllCommands returns a line for each command, and one for each of its flags with its short form, type and default.
func flagsOfAllCommands() (lines []string) {
	root := newRoot()
	root.InitDefaultVersionFlag()
	for _, command := range slices.Concat([]*cobra.Command{root}, root.Commands()) {
		lines = append(lines, command.Name())
		command.Flags().VisitAll(func(f *pflag.Flag) {
			names := "--" + f.Name
			if f.Shorthand != "" {
				names += " -" + f.Shorthand
			}
			lines = append(lines, fmt.Sprintf("%s %s %s %q", command.Name(), names, f.Value.Type(), f.DefValue))
		})
	}
	return lines
}

func TestReleasedFlagsRemain(t *testing.T) { wantAllReleased(t, "flags.txt", flagsOfAllCommands()) }

// jsonFields returns a line for each value that JSON has for a type, with its path and its kind.
// A field that may be left out has a question mark, since a program that relies on it being there would break if it gained one.
func jsonFields(path string, t reflect.Type) (lines []string) {
	switch t.Kind() {
	case reflect.Pointer:
		return jsonFields(path, t.Elem())
	case reflect.Slice, reflect.Array:
		return jsonFields(path+"[]", t.Elem())
	case reflect.Map:
		return jsonFields(path+".*", t.Elem())
	case reflect.String:
		return []string{path + " string"}
	case reflect.Bool:
		return []string{path + " boolean"}
	case reflect.Struct:
	default:
		return []string{path + " number"}
	}
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			lines = append(lines, jsonFields(path, field.Type)...)
		case field.IsExported() && name != "-":
			name = cmp.Or(name, field.Name)
			if strings.Contains(options, "omit") {
				name += "?"
			}
			lines = append(lines, jsonFields(path+"."+name, field.Type)...)
		}
	}
	return lines
}

func fieldsOfAllReports() []string {
	return slices.Concat(jsonFields("report", reflect.TypeFor[report.Report]()), jsonFields("conformance", reflect.TypeFor[report.Conformance]()))
}

func TestReleasedReportFieldsRemain(t *testing.T) {
	wantAllReleased(t, "report-fields.txt", fieldsOfAllReports())
}

// policyKeys returns those that --set takes.
func policyKeys(t *testing.T) (keys []string) {
	var out strings.Builder
	root := newRoot()
	root.SetOut(&out)
	root.SetArgs([]string{"policies"})
	if err := root.Execute(); err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(out.String()) {
		if key, _, _ := strings.Cut(line, " "); strings.Contains(key, ".") {
			keys = append(keys, key)
		}
	}
	return keys
}

func TestReleasedPolicyKeysRemain(t *testing.T) { wantAllReleased(t, "policy-keys.txt", policyKeys(t)) }
