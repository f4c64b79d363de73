package media

import (
	"cmp"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/mimetype"
)

const space = " \t\n\f\r"

// A Candidate is an image at one density.
type Candidate struct {
	Ref     string
	Density float64
}

// Best returns the coarsest candidate that is fine enough, or else the finest, or "" if there is none.
func (v Viewport) Best(candidates []Candidate) string { return v.best(candidates).Ref }

func (v Viewport) best(candidates []Candidate) Candidate {
	slices.SortStableFunc(candidates, func(a, b Candidate) int { return cmp.Compare(a.Density, b.Density) })
	candidates = slices.CompactFunc(candidates, func(a, b Candidate) bool { return a.Density == b.Density })
	for i, c := range candidates {
		if c.Density >= v.Scale || i == len(candidates)-1 {
			return c
		}
	}
	return Candidate{}
}

// PickImage chooses among the attributes of an image, any of which may be empty.
func (v Viewport) PickImage(src, srcset, sizes string) string {
	return v.PickCandidate(src, srcset, sizes).Ref
}

// PickCandidate is PickImage with the density.
func (v Viewport) PickCandidate(src, srcset, sizes string) Candidate {
	if srcset == "" {
		return Candidate{src, 1}
	}
	var candidates []Candidate
	byWidth, slot := false, v.slotWidth(sizes)
	for ref, descriptors := range Srcset(srcset) {
		if density, width, ok := parseDescriptors(descriptors); ok && width > 0 {
			candidates, byWidth = append(candidates, Candidate{ref, float64(width) / slot}), true
		} else if ok {
			candidates = append(candidates, Candidate{ref, density})
		}
	}
	if strings.Trim(src, space) != "" && !byWidth {
		candidates = append(candidates, Candidate{src, 1})
	}
	return v.best(candidates)
}

// Srcset yields each reference in a srcset attribute, with the descriptors that follow it.
func Srcset(srcset string) iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for rest := strings.TrimLeft(srcset, space+","); rest != ""; rest = strings.TrimLeft(rest, space+",") {
			end := strings.IndexAny(rest, space)
			if end < 0 {
				end = len(rest)
			}
			ref, descriptors := rest[:end], ""
			rest = rest[end:]
			if !strings.HasSuffix(ref, ",") {
				descriptors, rest, _ = strings.Cut(rest, ",")
			}
			if !yield(strings.TrimRight(ref, ","), descriptors) {
				return
			}
		}
	}
}

func parseDescriptors(text string) (density float64, width uint64, ok bool) {
	words := strings.Fields(text)
	if len(words) == 2 && strings.HasSuffix(words[0], "w") && strings.HasSuffix(words[1], "h") {
		words = words[:1]
	}
	if len(words) != 1 {
		return 1, 0, len(words) == 0
	}
	if digits, isWidth := strings.CutSuffix(words[0], "w"); isWidth {
		width, err := strconv.ParseUint(digits, 10, 31)
		return 0, width, err == nil && width > 0
	}
	number, isDensity := strings.CutSuffix(words[0], "x")
	density, err := strconv.ParseFloat(number, 64)
	return density, 0, isDensity && err == nil && density >= 0
}

// slotWidth evaluates a sizes attribute.
func (v Viewport) slotWidth(sizes string) float64 {
	for _, entry := range cssvalue.Parse(sizes).Split() {
		if len(entry) == 0 {
			continue
		}
		condition := entry[:len(entry)-1].Trim()
		if px, ok := v.Length(entry[len(entry)-1:], 0); ok && px >= 0 && (len(condition) == 0 || condition.Condition(v.feature) == cssvalue.True) {
			return px
		}
	}
	return v.Width
}

// Supports reports whether Chromium can use a resource of a MIME type as an image, font, script, style or track.
// It takes any type for other uses, and an empty one for all.
func Supports(as, kind string) bool {
	essence := mimetype.Parse(kind).Essence
	among := func(prefix, subtypes string) bool {
		subtype, ok := strings.CutPrefix(essence, prefix)
		return ok && slices.Contains(strings.Fields(subtypes), subtype)
	}
	switch {
	case strings.TrimSpace(kind) == "":
		return true
	case as == "image":
		return among("image/", "png apng x-png jpeg jpg pjpeg gif webp avif jxl svg+xml bmp x-icon vnd.microsoft.icon x-xbitmap")
	case as == "font":
		return among("font/", "woff2 woff ttf otf sfnt")
	case as == "script":
		return mimetype.IsJavaScript(essence)
	case as == "style":
		return essence == "text/css"
	case as == "track":
		return essence == "text/vtt"
	}
	return true
}
