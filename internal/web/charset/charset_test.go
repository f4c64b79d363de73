package charset

import (
	"strings"
	"testing"

	"github.com/forerun-project/forerun/internal/testsuite"
)

func TestEncodingIsChosenAsInBrowsers(t *testing.T) {
	padding := strings.Repeat(" ", 2000)
	for name, tt := range map[string]struct{ label, in, want string }{
		"fallback":             {"", "caf\xe9", "café"},
		"header":               {"utf-8", "caf\xc3\xa9", "café"},
		"header beats meta":    {"koi8-r", "<meta charset=utf-8>\xc4\xc1", "да"},
		"unknown header":       {"nonsense", "<meta charset=utf-8>\xc3\xa9", "é"},
		"mark beats header":    {"windows-1252", "\xef\xbb\xbf\xc3\xa9", "é"},
		"UTF-16LE":             {"", "\xff\xfeh\x00\xe9\x00", "hé"},
		"UTF-16BE":             {"", "\xfe\xff\x00h\x00\xe9", "hé"},
		"UTF-16 by header":     {"utf-16", "h\x00\xe9\x00", "hé"},
		"meta after text":      {"", "<title>\xc7\xd1</title><meta charset=euc-kr>", "한</title><meta charset=euc-kr>"},
		"http-equiv":           {"", `<meta content="text/html; charset=Shift_JIS" http-equiv=Content-Type>` + "\x83\x41", "ア"},
		"meta lies of UTF-16":  {"", "<meta charset=utf-16>\xc3\xa9", "é"},
		"late in the head":     {"", "<head>" + padding + "<meta charset=utf-8>\xc3\xa9", "é"},
		"late in the body":     {"", "<body>" + padding + "<meta charset=utf-8>\xc3\xa9", "Ã©"},
		"in a comment":         {"", "<!--<meta charset=utf-8>-->\xe9", "é"},
		"cut inside character": {"utf-8", "a\xc3", "a\ufffd"},
	} {
		for _, size := range []int{1, 7, len(tt.in)} {
			d := NewDecoder(tt.label, nil)
			var text strings.Builder
			for i := 0; i < len(tt.in); i += size {
				text.WriteString(d.Decode([]byte(tt.in[i:min(i+size, len(tt.in))]), false))
			}
			if got := text.String() + d.Decode(nil, true); !strings.HasSuffix(got, tt.want) || strings.Contains(got, "\ufeff") {
				t.Errorf("%s, in chunks of %d: got %q, want it to end in %q", name, size, got, tt.want)
			}
		}
	}
}

func TestASCIIDoesNotWaitForTheChoice(t *testing.T) {
	if got := NewDecoder("", nil).Decode([]byte("<img src=a.png>\xe9"), false); got != "<img src=a.png>" {
		t.Errorf("got %q", got)
	}
}

func TestHTML5LibCases(t *testing.T) {
	total := 0
	for _, file := range []string{"tests1.dat", "tests2.dat", "test-yahoo-jp.dat"} {
		for i, c := range strings.Split(string(testsuite.Read(t, "html5lib-encoding/"+file)), "#data\n")[1:] {
			data, label, _ := strings.Cut(c, "\n#encoding\n")
			d := NewDecoder("", nil)
			d.Decode([]byte(data), true)
			if got, want := Name(d.Encoding()), Name(lookup(strings.TrimSpace(label))); got != want {
				t.Errorf("%s, case %d: got %s, want %s for %.200q", file, i+1, got, want, data)
			}
			total++
		}
	}
	t.Logf("%d encoding cases", total)
}
