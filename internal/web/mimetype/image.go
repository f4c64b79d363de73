package mimetype

import "bytes"

// imageSignatures are those of the MIME Sniffing standard.
var imageSignatures = []struct{ start, essence string }{
	{"\x89PNG\r\n\x1a\n", "image/png"},
	{"\xff\xd8\xff", "image/jpeg"},
	{"GIF87a", "image/gif"},
	{"GIF89a", "image/gif"},
	{"\x00\x00\x01\x00", "image/x-icon"},
	{"\x00\x00\x02\x00", "image/x-icon"},
}

// SniffImage returns the format of an image by its first bytes, or "" if it is none that Chromium shows.
// What a server declares counts only for SVG, which has no signature.
func SniffImage(declared string, start []byte) (essence string) {
	has := func(offset int, text string) bool {
		return len(start) >= offset && bytes.HasPrefix(start[offset:], []byte(text))
	}
	for _, signature := range imageSignatures {
		if has(0, signature.start) {
			return signature.essence
		}
	}
	const brandsEnd = 64
	brands := start[:min(len(start), brandsEnd)]
	switch {
	case has(0, "RIFF") && has(8, "WEBPVP"):
		return "image/webp"
	case has(4, "ftyp") && (bytes.Contains(brands, []byte("avif")) || bytes.Contains(brands, []byte("avis"))):
		return "image/avif"
	case has(0, "BM") && has(15, "\x00\x00\x00"): // the length of its second header, which no text has
		return "image/bmp"
	case declared == "image/svg+xml" && bytes.HasPrefix(bytes.TrimLeft(start, "\ufeff \t\r\n"), []byte("<")):
		return declared
	}
	return ""
}
