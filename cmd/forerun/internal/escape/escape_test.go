package escape

import (
	"bytes"
	"encoding/json"
	"testing"
)

func TestControlsAreSpelledOut(t *testing.T) {
	for text, want := range map[string]string{
		"a\x1b[31mb":          `a\u001b[31mb`,
		"\u009b2J\x7f\r":      `\u009b2J\u007f\u000d`,
		"\u202egpj.exe":       `\u202egpj.exe`,
		"\u2066\u061c\u2028":  `\u2066\u061c\u2028`,
		"\x9b":                "\ufffd",
		"a\tb\nשלום 👩\u200d💻": "a\tb\nשלום 👩\u200d💻",
	} {
		if got := string(Controls([]byte(text))); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func TestJSONKeepsItsValues(t *testing.T) {
	const text = "\\\u202e <\u009b\x1b\x7f\"\n"
	var document bytes.Buffer
	if err := WriteJSON(&document, text, ""); err != nil {
		t.Fatal(err)
	}
	var got string
	if err := json.Unmarshal(document.Bytes(), &got); err != nil || got != text {
		t.Errorf("%s reads back as %q, %v", &document, got, err)
	}
	if bytes.ContainsAny(document.Bytes(), "\u202e\u009b\x1b\x7f") {
		t.Errorf("%q has a control", &document)
	}
}
