package patch

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

func parseURL(tb testing.TB, text string) *weburl.URL {
	tb.Helper()
	u, err := weburl.Parse(text)
	if err != nil {
		tb.Fatal(err)
	}
	return u
}

func documentOf(tb testing.TB, markup string) *Document {
	return NewDocument(NewText([]byte(markup)), parseURL(tb, "https://a.test/blog/post.html"), "")
}

func wantText(t *testing.T, got []byte, want string) {
	t.Helper()
	if string(got) != want {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestNewHintIsWrittenAsItsNeighboursAre(t *testing.T) {
	for before, want := range map[string]string{
		"<head>\r\n\t<link rel=\"stylesheet\" href=\"/s.css\">\r\n</head>": "<head>\r\n\t<link rel=\"stylesheet\" href=\"/s.css\">\r\n\t<link rel=\"preload\" href=\"/f.woff2\" crossorigin>\r\n</head>",
		"<link rel='stylesheet' href='../s.css' />\n<p>":                   "<link rel='stylesheet' href='../s.css' />\n<link rel='preload' href='../f.woff2' crossorigin='anonymous' />\n<p>",
		"<!doctype html><link rel=stylesheet href=/s.css><p>":              "<!doctype html><link rel=stylesheet href=/s.css><link rel=preload href=/f.woff2 crossorigin><p>",
		"<LINK REL=\"stylesheet\" HREF=\"/s.css\">\r<P>":                   "<LINK REL=\"stylesheet\" HREF=\"/s.css\">\r<LINK REL=\"preload\" HREF=\"/f.woff2\" CROSSORIGIN>\r<P>",
		"<base href=\"/\"><script src=\"a.js\"></script><p>":               "<base href=\"/\"><script src=\"a.js\"></script><link rel=\"preload\" href=\"f.woff2\" crossorigin><p>",
		"\ufeff<p>x": "\ufeff<link rel=\"preload\" href=\"/f.woff2\" crossorigin>\n<p>x",
	} {
		d := documentOf(t, before)
		edit, _, _ := d.Add(Link{{"rel", "preload"}, {"href", d.Ref(parseURL(t, "https://a.test/f.woff2"))}, {"crossorigin", ""}})
		wantText(t, d.Apply(edit), want)
	}
}

func TestNewHintFollowsWhatItDependsOn(t *testing.T) {
	const markup = `<!doctype html>
<title>A <link></title>
<meta charset=utf-8>
<link rel=stylesheet href=s.css>
<noscript><link rel=stylesheet href=n.css></noscript>
<template><link rel=stylesheet href=t.css></template>
<!-- <link rel=stylesheet href=c.css> -->
<body><script src=late.js></script>
<script type=importmap>{}
</script>
`
	for rel, want := range map[string]int{"preconnect": 3, "preload": 4, "modulepreload": 10} {
		if _, _, line := documentOf(t, markup).Add(Link{{"rel", rel}}); line != want {
			t.Errorf("a %s follows line %d, want %d", rel, line, want)
		}
	}
}

func TestRemovalTakesOnlyTheHint(t *testing.T) {
	for before, want := range map[string]string{
		"<title></title>\n  <link rel=preload\n    href=/a.css>\n<p>": "<title></title>\n<p>",
		"\n<link rel=preload href=/a.css><p>\n":                       "\n<p>\n",
		"\n<link rel='preload stylesheet' href=/a.css>":               "\n<link rel='stylesheet' href=/a.css>",
	} {
		d := documentOf(t, before)
		wantText(t, d.Apply(d.Remove(d.Hints(2, "preload", "https://a.test/a.css")[0], "preload")), want)
	}
}

func TestCorrectionKeepsTheOtherAttributes(t *testing.T) {
	d := documentOf(t, `<link id=x href='/old.png' rel="preload"integrity="1"as=image onload="go(&quot;>&quot;)">`+"\n")
	links := ParseLinks(`<link rel="preload" as="image" href="/é.png?a&amp;b" media="(width > 1px)">` + "\n" + `<link rel="preload" href="/b.png">`)
	edits := d.Correct(d.Hints(1, "preload", "https://a.test/old.png")[0], links)
	wantText(t, d.Apply(edits...), `<link id=x href='/&#233;.png?a&amp;b' rel="preload" as=image onload="go(&quot;>&quot;)" media="(width > 1px)">`+"\n<link rel=preload href=/b.png>\n")
}

func TestImageIsFoundByAnyCandidate(t *testing.T) {
	d := documentOf(t, `<img src=a.png><picture><source srcset="b.avif 2x"><img src=b.png LOADING=lazy alt=""/></picture>`)
	image := d.Images("https://a.test/blog/b.avif")[0]
	edits := append(d.Unset(image, "loading"), d.Set(image, "fetchpriority", "high"))
	wantText(t, d.Apply(edits...), `<img src=a.png><picture><source srcset="b.avif 2x"><img src=b.png alt="" fetchpriority="high"/></picture>`)
}

func TestEncodingsAreKept(t *testing.T) {
	for label, enc := range map[string]encoding.Encoding{
		"utf-16":       unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"utf-16be":     unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"shift_jis":    japanese.ShiftJIS,
		"windows-1251": charmap.Windows1251,
	} {
		encode := func(hint string) []byte {
			data, err := enc.NewEncoder().String("<meta charset=" + label + ">\r\n" + hint + "<p>Да\r\n")
			if err != nil {
				t.Fatal(err)
			}
			return []byte(data)
		}
		d := NewDocument(NewText(encode("<link rel=preload href=Да.png>\r\n")), parseURL(t, "https://a.test/"), "")
		hints := d.Hints(2, "preload", "https://a.test/%D0%94%D0%B0.png")
		if len(hints) != 1 || !bytes.Equal(d.Apply(d.Remove(hints[0], "preload")), encode("")) {
			t.Errorf("%s: it finds %d hints, or does not keep the rest", label, len(hints))
		}
	}
}

func TestFontDisplay(t *testing.T) {
	for before, want := range map[string]string{
		"@font-face{font-family:F;src:url(f.woff2)}":                   "@font-face{font-display:swap;font-family:F;src:url(f.woff2)}",
		"/* } */ @font-face {\r\n  src: url( 'f.woff2' );\r\n}":        "/* } */ @font-face {\r\n  font-display: swap;\r\n  src: url( 'f.woff2' );\r\n}",
		"@media all{@FONT-FACE{src:url(f.woff2);font-display: BLOCK}}": "@media all{@FONT-FACE{src:url(f.woff2);font-display: swap}}",
	} {
		s := NewSheet(NewText([]byte(before)), parseURL(t, "https://a.test/css/s.css"))
		wantText(t, s.Apply(s.SetDisplay(s.Faces("https://a.test/css/f.woff2")[0], "swap")), want)
	}
}

func TestMediaAroundAnImage(t *testing.T) {
	d := documentOf(t, "<style>a{background:url(/a.png)} @media (max-width:\n 600px) { @supports (x:y) { a{background:url(/b.png)} } }</style>")
	for url, want := range map[string]string{"https://a.test/a.png": "", "https://a.test/b.png": "(max-width: 600px)"} {
		if got := strings.Join(d.Sheets[0].Media(url), "|"); got != want {
			t.Errorf("%s: got %q, want %q", url, got, want)
		}
	}
}

func TestHeaders(t *testing.T) {
	const before = "/other\r\n  Link: </a.js>; rel=preload\r\n/*\r\n  Link: </a.js>; rel=preload, </b,c.js>; rel=\"preload\"; title=\"x, y\"\r\n  link: </d.js>; rel=preload"
	h := NewHeaders(NewText([]byte(before)), parseURL(t, "https://a.test/page"), []int{4, 5})
	hint := func(name string) *Field { return h.Hints("Link", "preload", "https://a.test/"+name)[0] }
	got := h.Apply(
		h.Remove(hint("a.js")),
		h.Correct(hint("d.js"), ParseLinks("Link: </d.js>; rel=preload; crossorigin")),
		h.Add("Early", Link{{"href", "/e"}}),
		h.Add("Early", Link{{"href", "/f"}}),
	)
	wantText(t, got, "/other\r\n  Link: </a.js>; rel=preload\r\n/*\r\n  Link: </b,c.js>; rel=\"preload\"; title=\"x, y\"\r\n  link: </d.js>; rel=preload; crossorigin\r\n"+
		"/page\r\n  Early: </e>\r\n  Early: </f>\r\n")
}

func TestPatchAppliesTheDiff(t *testing.T) {
	if _, err := exec.LookPath("patch"); err != nil {
		t.Skip("patch is not installed")
	}
	for name, versions := range map[string][2]string{
		"crlf.html":     {"a\r\nb\r\n", "a\r\nnew\r\nb\r\n"},
		"no end.html":   {"a\nb", "a\nb\nc"},
		"é/\"odd\".css": {"\xe9\n", "\xe9;\n"},
		"wide.html":     {"\xff\xfea\x00\n\x00b\x00", "\xff\xfea\x00\n\x00c\x00\n\x00b\x00"},
		"_headers":      {"", "/\n"},
	} {
		dir := t.TempDir()
		file := filepath.Join(dir, name)
		var before []byte
		if versions[0] != "" {
			before = []byte(versions[0])
			if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(file, before, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		cmd := exec.CommandContext(t.Context(), "patch", "-p1", "-d", dir)
		cmd.Stdin = bytes.NewReader(Diff(name, before, []byte(versions[1])))
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%s: %v: %s", name, err, out)
		}
		after, _ := os.ReadFile(file)
		wantText(t, after, versions[1])
	}
}

// FuzzEdits holds that an addition only adds, and that no edit of any text goes out of its range.
func FuzzEdits(f *testing.F) {
	f.Add("<!doctype html>\n<link rel=preload href=/a as='image'/>\r\n<style>@font-face{src:url(/a);font-display:auto}</style><img src=/a loading>")
	f.Add("/*\n  Link: </a>; rel=preload, <")
	f.Fuzz(func(t *testing.T, text string) {
		const url = "https://a.test/a"
		d := documentOf(t, text)
		wantText(t, d.Apply(), text)
		addition, _, _ := d.Add(Link{{"rel", "preload"}})
		if addition.Start != addition.End || len(d.Apply(addition)) <= len(text) {
			t.Errorf("got %+v", addition)
		}
		for _, tag := range d.tags {
			edits := append(d.Correct(tag, []Link{{{"rel", "x"}}, {}}), d.Set(tag, "defer", ""), d.Remove(tag, "preload"))
			d.After(tag, edits[:len(edits)-1]...)
			d.Apply(edits...)
		}
		for _, s := range append(d.Sheets, NewSheet(d.Text, d.base)) {
			for _, face := range s.Faces(url) {
				s.Apply(append(s.Retarget(url, "/b"), s.SetDisplay(face, "swap"))...)
			}
		}
		h := NewHeaders(d.Text, d.base, []int{1, 2, 3})
		for _, field := range h.fields {
			h.Apply(h.Remove(field), h.Add("Link", field.link))
		}
	})
}
