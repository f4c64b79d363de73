package patch

import (
	"bytes"
	"strings"
	"testing"
	"testing/fstest"
)

func TestApplyTakesGitsDiffsToo(t *testing.T) {
	const unified = "diff --git a/css/a.css b/css/a.css\nindex 1..2 100644\n--- a/css/a.css\n+++ b/css/a.css\n@@ -1 +1 @@\n-old\n+new\n"
	files, err := Apply([]byte(unified), fstest.MapFS{"css/a.css": {Data: []byte("old\n")}})
	if err != nil || string(files["css/a.css"]) != "new\n" {
		t.Errorf("got %q and %v", files, err)
	}
}

func TestApplyForgivesWhatPatchDoes(t *testing.T) {
	const unified = "--- a/a\n+++ b/a\n@@ -4,2 +4,2 @@\n x\n-old\n+new\n"
	folder := fstest.MapFS{"a": {Data: []byte("x\nold\n1\n2\nx\nold\n")}}
	for _, text := range []string{unified, strings.ReplaceAll(unified, "\n", "\r\n"), strings.TrimSuffix(unified, "\n")} {
		if files, err := Apply([]byte(text), folder); err != nil || string(files["a"]) != "x\nold\n1\n2\nx\nnew\n" {
			t.Errorf("%q: got %q and %v", text, files, err)
		}
	}
}

func TestApplyNamesWhatIsWrong(t *testing.T) {
	folder := fstest.MapFS{"a": {Data: []byte("old\n")}}
	for unified, want := range map[string]string{
		"no patch": "it has no changes",
		"--- a/a\n+++ b/a\n@@ -1 +1 @@\n-other\n+new\n":     "a is not what the patch was made for",
		"--- a/b\n+++ b/b\n@@ -1 +1 @@\n-old\n+new\n":       "it changes b, which the folder does not have",
		"--- /dev/null\n+++ b/a\n@@ -0,0 +1 @@\n+new\n":     "it adds a, which the folder has already",
		"--- a/a\n+++ /dev/null\n@@ -1 +0,0 @@\n-old\n":     "it deletes, moves or copies",
		"--- a/../a\n+++ b/../a\n@@ -1 +1 @@\n-old\n+new\n": "is no name within the folder",
		"--- a/a\n+++ b/a\n@@ -1,2 +1 @@\n-old\n":           "line 3",
	} {
		if _, err := Apply([]byte(unified), folder); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", unified, err, want)
		}
	}
}

// FuzzApply holds that Apply makes the change that Diff has described, and that no other text makes it panic.
func FuzzApply(f *testing.F) {
	f.Add("index.html", []byte("a\r\nb\r\n"), []byte("a\r\nc\r\nb"))
	f.Add(`my "best" café/a b.css`, []byte("\xff\xfea\x00\n\x00"), []byte("\xff\xfeb\x00\n\x00"))
	f.Add("a b.html", []byte("--- a/a\n+++ b/a\n@@ -1 +1 @@\n-old\n+new\n"), []byte("diff --git a/a b/a\n"))
	f.Fuzz(func(t *testing.T, name string, before, after []byte) {
		folder := fstest.MapFS{name: {Data: before}, "a": {Data: []byte("old\n")}}
		_, _ = Apply(before, folder)
		if _, err := folder.ReadFile(name); err != nil || len(before) == 0 || len(after) == 0 || bytes.Equal(before, after) || name == "a" || name == "." {
			return
		}
		files, err := Apply(Diff(name, before, after), folder)
		if err != nil || !bytes.Equal(files[name], after) {
			t.Errorf("got %q and %v", files, err)
		}
	})
}
