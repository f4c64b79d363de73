package fonts

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/andybalholm/brotli"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

func words(numbers ...int) (b []byte) {
	for _, n := range numbers {
		b = binary.BigEndian.AppendUint16(b, uint16(n))
	}
	return b
}

func longs(numbers ...int) (b []byte) {
	for _, n := range numbers {
		b = binary.BigEndian.AppendUint32(b, uint32(n))
	}
	return b
}

// sample has a, b and c as its glyphs 1 to 3, and 1,000 units to the em. It is in the order of the tables' numbers in WOFF2.
var sample = []struct {
	tag  string
	data []byte
}{
	{"cmap", bytes.Join([][]byte{words(0, 1, 3, 1), longs(12), words(4, 32, 0, 4, 0, 0, 0, 'c', 0xffff, 0, 'a', 0xffff, 1-'a', 1, 0, 0)}, nil)},
	{"head", append(make([]byte, 18), words(1000)...)},
	{"hhea", bytes.Join([][]byte{words(1, 0, 800, -200, 100), make([]byte, 24), words(3)}, nil)},
	{"hmtx", words(0, 0, 400, 0, 700, 0)},
}

func asTrueType() []byte {
	file, offset := append(longs(0x10000), words(len(sample), 0, 0, 0)...), 12+16*len(sample)
	var body []byte
	for _, t := range sample {
		file = append(append(file, t.tag...), longs(0, offset+len(body), len(t.data))...)
		body = append(body, t.data...)
	}
	return append(file, body...)
}

func asWOFF() []byte {
	file := append(append([]byte("wOFF"), longs(0, 0)...), append(words(len(sample)), make([]byte, 30)...)...)
	var body bytes.Buffer
	for _, t := range sample {
		start, padded := body.Len(), slices.Concat(t.data, make([]byte, 200)) // so that it shrinks
		w := zlib.NewWriter(&body)
		_, _ = w.Write(padded)
		w.Close()
		file = append(append(file, t.tag...), longs(44+20*len(sample)+start, body.Len()-start, len(padded), 0)...)
	}
	return append(file, body.Bytes()...)
}

// asWOFF2 has its hmtx transformed.
func asWOFF2() []byte {
	var directory []byte
	var body bytes.Buffer
	w := brotli.NewWriter(&body)
	for number, t := range sample {
		if t.tag == "hmtx" {
			t.data = append([]byte{3}, words(0, 400, 700)...)
			directory = append(directory, byte(number)|1<<6, 12)
		} else {
			directory = append(directory, byte(number))
		}
		directory = append(directory, byte(len(t.data)))
		_, _ = w.Write(t.data)
	}
	w.Close()
	return bytes.Join([][]byte{[]byte("wOF2"), longs(0, 0), words(len(sample), 0), longs(0, body.Len()), make([]byte, 24), directory, body.Bytes()}, nil)
}

func TestEachFormatGivesTheSameMetrics(t *testing.T) {
	for name, file := range map[string][]byte{"TrueType": asTrueType(), "WOFF": asWOFF(), "WOFF2": asWOFF2()} {
		m, err := Read(file)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		font := New(style.Font{Families: "f\nmonospace"}, []Face{{m, func(r rune) bool { return r != 'b' }}})
		for r, want := range map[rune]float64{'a': 0.4, 'b': 0.602, 'c': 0.7, 'd': 0.602, '漢': 1, '\u0301': 0} {
			if got := font.Advance(r); math.Abs(got-want) > 1e-9 {
				t.Errorf("%s: %q advances by %v, want %v", name, r, got, want)
			}
		}
		if ascent, descent, gap := font.Lines(20); ascent != 16 || descent != 4 || gap != 2 {
			t.Errorf("%s: its lines are %v, %v and %v", name, ascent, descent, gap)
		}
	}
}

func TestWhatIsNoFontIsRefused(t *testing.T) {
	for _, file := range [][]byte{nil, []byte("<!doctype html>"), asTrueType()[:40], asWOFF()[:130], asWOFF2()[:60]} {
		if _, err := Read(file); err == nil {
			t.Errorf("%q was read", file)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range [][]byte{asTrueType(), asWOFF(), asWOFF2()} {
		f.Add(file, 'a')
	}
	f.Fuzz(func(t *testing.T, file []byte, r rune) {
		if m, err := Read(file); err == nil {
			if advance, _ := m.Advance(r); advance < 0 || math.IsInf(advance, 0) {
				t.Errorf("%q advances by %v", r, advance)
			}
		}
	})
}
