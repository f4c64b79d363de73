package imagesize

import (
	"bytes"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"testing"
)

func encoded(t testing.TB, encode func(io.Writer, image.Image) error) string {
	var file bytes.Buffer
	if err := encode(&file, image.NewGray(image.Rect(0, 0, 300, 20))); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// samples are all 300 by 20 pixels.
func samples(t testing.TB) map[string]string {
	return map[string]string{
		"image/png":     encoded(t, png.Encode),
		"image/gif":     encoded(t, func(w io.Writer, m image.Image) error { return gif.Encode(w, m, nil) }),
		"image/jpeg":    encoded(t, func(w io.Writer, m image.Image) error { return jpeg.Encode(w, m, nil) }),
		"image/webp":    "RIFF\x16\x00\x00\x00WEBPVP8X\x0a\x00\x00\x00\x00\x00\x00\x00\x2b\x01\x00\x13\x00\x00",
		"image/avif":    "\x00\x00\x00\x14ftypavif\x00\x00\x00\x00avif\x00\x00\x00\x14ispe\x00\x00\x00\x00\x00\x00\x01\x2c\x00\x00\x00\x14",
		"image/svg+xml": `<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg" width="300" height="20px"/>`,
	}
}

func TestSizes(t *testing.T) {
	for kind, file := range samples(t) {
		if size, ok := Read(kind, []byte(file)); !ok || size != (Size{300, 20}) {
			t.Errorf("%s is %v, %v", kind, size, ok)
		}
	}
}

func TestOnlySVGNeedsItsType(t *testing.T) {
	for kind, file := range samples(t) {
		if _, ok := Read("text/plain", []byte(file)); ok != (kind != "image/svg+xml") {
			t.Errorf("%s, served as text, gives %v", kind, ok)
		}
	}
}

func TestTextIsNoImage(t *testing.T) {
	for kind := range samples(t) {
		if _, ok := Read(kind, []byte("<!doctype html><p>Not found")); ok {
			t.Errorf("a page, served as %s, counts as an image", kind)
		}
	}
}

func FuzzRead(f *testing.F) {
	for kind, file := range samples(f) {
		f.Add(kind, []byte(file))
		f.Add(kind, []byte(file[:len(file)/2]))
	}
	f.Fuzz(func(t *testing.T, kind string, file []byte) {
		if size, ok := Read(kind, file); ok && (size.Width < 0 || size.Height < 0) {
			t.Errorf("the size is %v", size)
		}
	})
}
