package css

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// A Face is an @font-face rule.
type Face struct {
	// Sources are those in a format that Chromium reads. Each is tried if the one before it fails.
	Sources []Reference

	// Block is how long text stays invisible while the face loads. After Swap it is no longer taken. Both count from its request.
	Block, Swap time.Duration
	Auto        bool // its font-display is

	name   string // of the family, as it was written
	family string
	traits traits
	ranges [][2]rune // nil for all
}

// traits are equal for the faces that make up one font between them, each with its own range.
type traits struct {
	lightest, heaviest float64
	slanted, stretched bool
}

const normalWeight, boldWeight = 400, 700

func parseFace(body cssvalue.List, base *weburl.URL) *Face {
	f := &Face{traits: traits{lightest: normalWeight, heaviest: normalWeight}}
	f.setDisplay("auto")
	for _, d := range parseDeclarations(body) {
		words := d.value.Words()
		if len(words) == 0 {
			continue
		}
		switch d.name {
		case "font-family":
			f.name, f.family = strings.Trim(d.value.String(), `"`), familyName(d.value)
		case "font-weight":
			a, b := weightOf(words[0], normalWeight), weightOf(words[len(words)-1], normalWeight)
			f.traits.lightest = cmp.Or(min(a, b), normalWeight)
			f.traits.heaviest = cmp.Or(max(a, b), normalWeight)
		case "font-style":
			f.traits.slanted = slanted(words[0]) && (len(words) < 2 || words[1].Text != "0deg")
		case "font-stretch":
			f.traits.stretched = len(words) == 1 && !words[0].Is("normal") && words[0].Text != "100%"
		case "unicode-range":
			f.ranges = parseRanges(words)
		case "font-display":
			f.setDisplay(d.value.Keyword())
		case "src":
			f.Sources = parseSources(d.value, base)
		}
	}
	if f.family == "" || f.Sources == nil {
		return nil
	}
	return f
}

// setDisplay takes Chromium's periods for a value of font-display.
func (f *Face) setDisplay(keyword string) {
	const short, long = 100 * time.Millisecond, 3 * time.Second
	f.Auto = keyword == "auto"
	switch keyword {
	case "auto", "block":
		f.Block, f.Swap = long, never
	case "swap":
		f.Block, f.Swap = 0, never
	case "fallback":
		f.Block, f.Swap = short, long
	case "optional":
		f.Block, f.Swap = 0, short
	}
}

// parseSources skips local(), as on a machine that does not have the font.
func parseSources(value cssvalue.List, base *weburl.URL) (sources []Reference) {
	for _, source := range value.Split() {
		words := source.Words()
		if len(words) == 0 || words[0].Kind != cssvalue.URL {
			continue
		}
		usable := len(words) > 1 || !strings.HasSuffix(strings.ToLower(words[0].Text), ".eot")
		for _, condition := range words[1:] {
			for _, arg := range condition.Args.Split() {
				name := strings.ToLower(strings.Trim(arg.String(), `"`))
				usable = usable && (condition.Text == "format" && supportedFormat(name) || condition.Text == "tech" && supportedTech(name))
			}
		}
		if usable {
			sources = append(sources, Reference{Ref: words[0].Text, Base: base})
		}
	}
	return sources
}

func supportedFormat(name string) bool {
	return slices.Contains([]string{"woff2", "woff", "truetype", "opentype", "collection"}, strings.TrimSuffix(name, "-variations"))
}

func supportedTech(name string) bool {
	return slices.Contains(strings.Fields("features-opentype features-aat color-colrv0 color-colrv1 color-sbix color-cbdt variations palettes"), name)
}

func parseRanges(words cssvalue.List) (ranges [][2]rune) {
	for _, word := range words {
		if word.Kind != cssvalue.UnicodeRange {
			continue
		}
		from, to, _ := strings.Cut(word.Text[len("U+"):], "-")
		first, _ := strconv.ParseInt(strings.ReplaceAll(from, "?", "0"), 16, 32)
		last, _ := strconv.ParseInt(cmp.Or(to, strings.ReplaceAll(from, "?", "F")), 16, 32)
		ranges = append(ranges, [2]rune{rune(first), rune(last)})
	}
	return ranges
}

// Descriptors returns the face's font-family, font-weight and font-style.
func (f *Face) Descriptors() (family, weight, slant string) {
	weight, slant = fmt.Sprint(f.traits.lightest), "normal"
	if f.traits.heaviest != f.traits.lightest {
		weight = fmt.Sprint(f.traits.lightest, " ", f.traits.heaviest)
	}
	if f.traits.slanted {
		slant = "italic"
	}
	return f.name, weight, slant
}

// Equal reports whether two faces draw the same text from the same file, if they are from the same sheet.
func (f *Face) Equal(other *Face) bool {
	return f.family == other.family && f.traits == other.traits && f.Sources[0].Ref == other.Sources[0].Ref && slices.Equal(f.ranges, other.ranges)
}

// Covers reports whether a character is in the face's unicode-range.
func (f *Face) Covers(r rune) bool {
	return f.ranges == nil || slices.ContainsFunc(f.ranges, func(span [2]rune) bool { return span[0] <= r && r <= span[1] })
}

func familyName(value cssvalue.List) string {
	var words []string
	for _, word := range value.Words() {
		words = append(words, strings.ToLower(word.Text))
	}
	return strings.Join(words, " ")
}

func slanted(v cssvalue.Value) bool { return v.Is("italic") || v.Is("oblique") }

// weightOf returns 0 for what is no weight.
func weightOf(v cssvalue.Value, inherited float64) float64 {
	switch n, unit, ok := v.Number(); {
	case ok && unit == "" && n >= 1 && n <= 1000:
		return n
	case v.Is("normal"), v.Is("initial"), v.Is("bolder") && inherited < 350, v.Is("lighter") && inherited >= 550 && inherited < 750:
		return normalWeight
	case v.Is("bold"), v.Is("bolder") && inherited < 550, v.Is("lighter") && inherited >= 750:
		return boldWeight
	case v.Is("bolder"):
		return 900
	case v.Is("lighter"):
		return 100
	}
	return 0
}

// A font is what an element asks for.
type font style.Font

func (f font) with(family, weight, slant specified) font {
	if !family.inherits() {
		var names []string
		for _, name := range part(family, fontFamily).Split() {
			names = append(names, familyName(name))
		}
		f.Families = strings.Join(names, "\n")
	}
	if !weight.inherits() {
		inherited := f.Weight
		if weight.name == "font" {
			f.Weight = normalWeight
		}
		for _, word := range part(weight, fontWeight) {
			if !word.Is("normal") || weight.name != "font" {
				f.Weight = cmp.Or(weightOf(word, inherited), f.Weight)
			}
		}
	}
	if !slant.inherits() {
		f.Slanted = slices.ContainsFunc(part(slant, fontStyle), slanted)
	}
	return f
}

// part returns from the font shorthand what comes after the size for the family, and else what comes before it.
func part(s specified, p property) cssvalue.List {
	if s.name != "font" {
		return s.value
	}
	words := s.value.Words()
	size := slices.IndexFunc(words, func(v cssvalue.Value) bool {
		n, unit, ok := v.Number()
		name := v.Keyword()
		return ok && (unit != "" && unit != "deg" || n == 0) || v.Kind == cssvalue.Function || name == "medium" ||
			name != "small-caps" && (strings.Contains(name, "small") || strings.Contains(name, "large"))
	})
	switch {
	case size < 0:
		return nil // a system font
	case p != fontFamily:
		return words[:size]
	case size+2 < len(words) && words[size+1].Is("/"):
		return words[size+3:]
	}
	return words[size+1:]
}

// installed are the families that every machine has, or has a stand-in for. No later family in a list is needed for Latin text.
var installed = strings.Split("serif,sans-serif,monospace,cursive,fantasy,system-ui,arial,helvetica,times,times new roman,courier,courier new", ",")

// A fallback is the faces that a font draws on, in the order in which they are asked for a character.
type fallback struct {
	faces []*Face
	latin int // how many of them come before an installed family
	seen  map[rune]bool
	ascii [128]bool
}

func (x *Index) fallbackFor(f font) *fallback {
	fb := &fallback{seen: map[rune]bool{}, latin: -1}
	for name := range strings.SplitSeq(f.Families, "\n") {
		faces := x.families[name]
		if faces == nil {
			if fb.latin < 0 && slices.Contains(installed, name) {
				fb.latin = len(fb.faces)
			}
			continue
		}
		best := slices.MinFunc(faces, func(a, b *Face) int { return cmp.Compare(f.distance(a.traits), f.distance(b.traits)) }).traits
		for _, face := range slices.Backward(faces) {
			if face.traits == best {
				fb.faces = append(fb.faces, face)
			}
		}
	}
	if fb.latin < 0 {
		fb.latin = len(fb.faces)
	}
	return fb
}

// FacesOf returns those that a font draws on, in their order, up to the first family that every machine has.
func (x *Index) FacesOf(f style.Font) []*Face {
	fb := x.fallbackFor(font(f))
	return fb.faces[:fb.latin]
}

// FacesFor returns those that text needs in a font, which is given as the shorthand has it.
func (x *Index) FacesFor(shorthand, text string) (faces []*Face) {
	s := specified{name: "font", value: cssvalue.Parse(shorthand).Trim()}
	x.fallbackFor(font{Weight: normalWeight}.with(s, s, s)).use(text, func(f *Face) {
		if !slices.Contains(faces, f) {
			faces = append(faces, f)
		}
	})
	return faces
}

// distance orders faces as CSS Fonts does: by width, then style, then weight, where light looks lighter first and bold bolder.
func (f font) distance(t traits) (d float64) {
	if t.stretched {
		d += 100_000
	}
	if t.slanted != f.Slanted {
		d += 10_000
	}
	const second, third = 1000, 2000
	switch heavier, lighter := t.lightest-f.Weight, f.Weight-t.heaviest; {
	case heavier <= 0 && lighter <= 0:
		return d
	case heavier > 0 && (f.Weight > 500 || f.Weight >= normalWeight && t.lightest <= 500):
		return d + heavier
	case lighter > 0:
		return d + second + lighter
	default:
		return d + third + heavier
	}
}

// use calls need with each face that text is the first to draw on. A face is taken to have all the glyphs of its range.
func (fb *fallback) use(text string, need func(*Face)) {
	if len(fb.faces) == 0 {
		return
	}
	for _, r := range text {
		if unicode.IsSpace(r) {
			r = ' '
		}
		if r < 128 && fb.ascii[r] || r >= 128 && fb.seen[r] {
			continue
		}
		faces := fb.faces
		if r < 128 {
			fb.ascii[r] = true
		} else {
			fb.seen[r] = true
		}
		if r <= unicode.MaxLatin1 {
			faces = faces[:fb.latin]
		}
		if i := slices.IndexFunc(faces, func(f *Face) bool { return f.Covers(r) }); i >= 0 {
			need(faces[i])
		}
	}
}
