package media

import (
	"strings"
	"testing"
)

var desktop = Viewport{Width: 1350, Height: 940, Scale: 1}

func TestQueries(t *testing.T) {
	for want, queries := range map[bool][]string{
		true: {
			"", "all", "only SCREEN", "not print", "print, (min-width:1350px)", "screen and (max-width: 85em) and (orientation: landscape)",
			"(width >= 1350px)", "(600px < width <= calc(1000px + 2 * 175px))", "(1400px > width)", "(min-aspect-ratio: 4/3)", "(hover)",
			"(max-resolution: 96dpi)", "(-webkit-min-device-pixel-ratio: 1)", "not (prefers-reduced-motion)", "(nonsense) or (color)",
			"((hover: none) or (pointer: fine)) and (not (monochrome))", "not all and (max-width: 600px)", "(prefers-color-scheme: light)",
		},
		false: {
			"print", "not screen", "(max-width:1349.98px)", "(width > 1350px)", "(min-width: 600)", "(min-resolution: 2dppx)", "(nonsense)",
			"not (nonsense)", "screen and", "screen (color)", "(color) and (hover) or (grid)", "(prefers-color-scheme: dark)", "(", ",",
			"(-ms-high-contrast: none)", "(width <)", "(< width)",
		},
	} {
		for _, query := range queries {
			if desktop.Matches(query) != want {
				t.Errorf("%q: want %v", query, want)
			}
		}
	}
}

var images = []struct{ src, srcset, sizes, desktop, phone string }{
	{"a", "", "", "a", "a"},
	{"a", "b 2x, c 3x", "", "a", "b"},
	{"a", "b, c 1.5x", "", "b", "c"},
	{"a", "b 300w, c 700w,d 1400w", "50vw", "c", "c"},
	{"a", "b 300w, c 900w, d 1400w", "", "d", "c"},
	{"a", "b 300w, c 700w 10h", "(max-width: 600px) 100px, 50%, min(40em, 700px)", "c", "b"},
	{"", "/w_1,h_2/b 1x,/w_3,h_4/c 2x", "", "/w_1,h_2/b", "/w_3,h_4/c"},
	{"a", "b 1q, c 0w, d 1x 2x, e NaNx", "", "a", "a"},
	{"", ",,", "", "", ""},
}

func TestPickImage(t *testing.T) {
	phone := Viewport{Width: 412, Height: 823, Scale: 1.75}
	for _, tt := range images {
		if d, p := desktop.PickImage(tt.src, tt.srcset, tt.sizes), phone.PickImage(tt.src, tt.srcset, tt.sizes); d != tt.desktop || p != tt.phone {
			t.Errorf("%+v: got %q and %q", tt, d, p)
		}
	}
}

func FuzzSrcset(f *testing.F) {
	for _, tt := range images {
		f.Add(tt.srcset, tt.sizes)
	}
	f.Fuzz(func(t *testing.T, srcset, sizes string) {
		desktop.Matches(sizes)
		if got := desktop.PickImage("", srcset, sizes); !strings.Contains(srcset, got) {
			t.Errorf("made up %q", got)
		}
	})
}
