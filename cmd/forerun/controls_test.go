package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestControlsFromAPageAreEscapedInEveryFile(t *testing.T) {
	const controls = "\x1b\u009b\u202e"
	site := files{
		"index.html": `<meta charset=utf-8><link rel=preload href=x as="` + controls + `"><script>throw "` + controls + `"</script>`,
		"_headers":   "/*\n  X-Note: \u009b\u202e\n",
	}
	folder, outputs := t.TempDir(), map[string]string{}
	kinds, args := []string{"html", "har", "record", "netlog"}, []string{site.write(t)}
	for _, kind := range kinds {
		args = append(args, "--"+kind, filepath.Join(folder, kind))
	}
	_, outputs["json"] = virtually(t, "load", args...)
	for _, kind := range kinds {
		text, err := os.ReadFile(filepath.Join(folder, kind))
		if err != nil {
			t.Fatal(err)
		}
		outputs[kind] = string(text)
	}
	for kind, text := range outputs {
		if strings.ContainsAny(text, controls) || !strings.Contains(text, `\u009b\u202e`) {
			t.Errorf("the %s output has a control character, or has lost it", kind)
		}
	}
}
