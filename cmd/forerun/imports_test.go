package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/forerun-project/forerun/"

// leaves know nothing of the rest, and anyone may import them.
const leaves = "internal/web internal/drain internal/lru internal/pipe internal/tune internal/vclock"

// mayImport says what the packages under each folder may import, besides each other. The first match counts.
// The compiler itself keeps each part out of the others' internal folders.
var mayImport = [][2]string{
	{"internal/web", ""},
	{"internal/pagelog", "net " + leaves},
	{"internal/memnet", "internal/authority internal/pipe internal/quicserver"},
	{"internal/quicserver", ""},
	{"internal/authority", ""},
	{"internal/drain", ""},
	{"internal/kv", ""},
	{"internal/lru", ""},
	{"internal/pipe", ""},
	{"internal/testsuite", ""},
	{"internal/tune", ""},
	{"internal/vclock", "internal/pipe"},
	{"net", "internal/kv " + leaves},
	{"sandbox", ""},
	{"ipc", "sandbox internal/tune"},
	{"renderer", "ipc sandbox internal/web internal/lru internal/tune internal/vclock"},
	{"prerender", leaves},
	{"predictor", "net internal/pagelog " + leaves},
	{"resourcedispatcher", "net ipc prerender internal/pagelog " + leaves},
	{"browser", "resourcedispatcher prerender predictor renderer net ipc sandbox internal/kv internal/pagelog " + leaves},
	{"testpages", ""},
	{"cmd", "browser resourcedispatcher prerender renderer/selector net ipc sandbox testpages internal"},
}

func goList(t *testing.T, args ...string) []string {
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("go is not on PATH")
	}
	out, err := exec.Command("go", append([]string{"list"}, args...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

func under(pkg, folder string) bool { return strings.HasPrefix(pkg+"/", module+folder+"/") }

func TestImportsPointOneWay(t *testing.T) {
	for _, line := range goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "../../...") {
		pkg, imports, _ := strings.Cut(line, " ")
		i := slices.IndexFunc(mayImport, func(rule [2]string) bool { return under(pkg, rule[0]) })
		if i < 0 {
			t.Errorf("%s has no place in the layers", pkg)
			continue
		}
		allowed := append(strings.Fields(mayImport[i][1]), mayImport[i][0])
		for imported := range strings.FieldsSeq(imports) {
			if imported == "C" || strings.HasPrefix(imported, module) && !slices.ContainsFunc(allowed, func(folder string) bool { return under(imported, folder) }) {
				t.Errorf("%s imports %s", pkg, imported)
			}
		}
	}
}

func TestTheStackPullsInNoBrowser(t *testing.T) {
	for _, pkg := range goList(t, "-deps", module+"net/stack") {
		for _, heavy := range []string{"go-plugin", "grpc", "protobuf", "sobek", "goquery", "whatwg", "testing", module + "renderer"} {
			if strings.Contains(pkg, heavy) {
				t.Errorf("it depends on %s", pkg)
			}
		}
	}
}

// rendererParts are in the order of docs/architecture.md. Each may import only those before it.
var rendererParts = strings.Fields(`geometry style fonts fonts/generate layout paint
	clock eventloop dom excerpt environment lifecycle dataurl imagesize loader parser stylesheets rendering scripting speculation elements window`)

func TestRenderersPartsImportInOrder(t *testing.T) {
	const folder = module + "renderer/internal/"
	for _, line := range goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, folder+"...") {
		pkg, imports, _ := strings.Cut(line, " ")
		place := slices.Index(rendererParts, strings.TrimPrefix(pkg, folder))
		if place < 0 {
			t.Errorf("%s has no place among the parts", pkg)
			continue
		}
		for imported := range strings.FieldsSeq(imports) {
			part, isPart := strings.CutPrefix(imported, folder)
			if isPart && !slices.Contains(rendererParts[:place], part) {
				t.Errorf("%s imports %s", pkg, imported)
			}
		}
	}
}
