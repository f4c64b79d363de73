package imagesize

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

// The default object size, which an SVG image without a size of its own is fitted into.
const defaultWidth, defaultHeight = 300, 150

var pixelsPer = map[string]float64{"": 1, "px": 1, "pt": 96.0 / 72, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "em": 16}

// readSVG looks at the root element.
func readSVG(start []byte) (Image, bool) {
	z := html.NewTokenizer(bytes.NewReader(start))
	for {
		switch z.Next() {
		case html.ErrorToken: // a long comment comes first
			return Image{Drawing: true}, true
		case html.StartTagToken, html.SelfClosingTagToken:
			root := z.Token()
			return svgSize(root.Attr), root.Data == "svg" || strings.HasSuffix(root.Data, ":svg")
		}
	}
}

func svgSize(attributes []html.Attribute) Image {
	var width, height, ratio float64
	for _, a := range attributes {
		switch box := strings.Fields(strings.ReplaceAll(a.Val, ",", " ")); {
		case a.Key == "width":
			width = pixels(a.Val)
		case a.Key == "height":
			height = pixels(a.Val)
		case a.Key == "viewbox" && len(box) == 4 && pixels(box[3]) > 0:
			ratio = pixels(box[2]) / pixels(box[3])
		}
	}
	scalable := ratio > 0 && width == 0 && height == 0
	switch {
	case ratio == 0 || width > 0 && height > 0:
	case width > 0:
		height = width / ratio
	case height > 0:
		width = height * ratio
	default:
		width = min(defaultWidth, defaultHeight*ratio)
		height = width / ratio
	}
	return Image{Size{rounded(width, defaultWidth), rounded(height, defaultHeight)}, true, scalable}
}

// pixels returns 0 for what is no absolute length.
func pixels(length string) float64 {
	length = strings.TrimSpace(length)
	number := strings.TrimRight(length, "abcdefghijklmnopqrstuvwxyz%")
	n, _ := strconv.ParseFloat(number, 64)
	return min(max(n*pixelsPer[length[len(number):]], 0), math.MaxInt32)
}

func rounded(length float64, otherwise int) int {
	if length > 0 {
		return int(math.Round(min(length, math.MaxInt32)))
	}
	return otherwise
}
