package mimetype

import (
	"encoding/json"
	"testing"

	"github.com/forerun-project/forerun/internal/testsuite"
)

func TestSloppyHeadersStillGiveTheCharset(t *testing.T) {
	for _, header := range []string{`text/html;charset=gbk`, ` TEXT/HTML ; x ;; Charset="g\bk" junk; charset=utf-8`, `text/html;charset="gbk`} {
		if got := FromHeader([]string{"text/plain", header, "nonsense"}); got.Essence != "text/html" || got.Charset() != "gbk" {
			t.Errorf("%s: got %v", header, got)
		}
	}
}

func TestWebPlatformCases(t *testing.T) {
	var entries []json.RawMessage
	if err := json.Unmarshal(testsuite.Read(t, "data-urls/mime-types.json"), &entries); err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		var c struct{ Input, Output string }
		if json.Unmarshal(entry, &c) == nil && Parse(c.Input).String() != c.Output {
			t.Errorf("%q: got %q, want %q", c.Input, Parse(c.Input), c.Output)
		}
	}
}
