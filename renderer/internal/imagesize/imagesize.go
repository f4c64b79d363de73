// Package imagesize reads the natural size of an image from the start of its file. It decodes no pixels.
package imagesize

import (
	"bytes"
	"cmp"
	"encoding/binary"

	"github.com/forerun-project/forerun/internal/web/mimetype"
)

// A Size is in pixels. The zero value is that of an image whose size lies beyond the bytes at hand.
type Size struct{ Width, Height int }

// Read reports false for what Chromium would not show. declared is the type that the server has given.
func Read(declared string, start []byte) (size Size, ok bool) {
	h := header(start)
	switch mimetype.SniffImage(declared, start) {
	case "image/png":
		size = Size{h.big(16, 4), h.big(20, 4)}
	case "image/gif":
		size = Size{h.little(6, 2), h.little(8, 2)}
	case "image/bmp":
		size = Size{h.little(18, 4), abs(int32(h.little(22, 4)))}
	case "image/webp":
		size = h.webp()
	case "image/x-icon":
		size = h.icon()
	case "image/jpeg":
		return h.jpeg()
	case "image/avif":
		return h.avif(), true
	case "image/svg+xml":
		image, ok := readSVG(start)
		return image.Size, ok
	}
	return size, size.Width > 0 && size.Height > 0
}

// An Image is a size, and what kind of image has it.
type Image struct {
	Size
	Drawing  bool // it is an SVG file
	Scalable bool // which has a viewBox, and no size of its own
}

// Describe is Read for layout.
func Describe(declared string, start []byte) (Image, bool) {
	if mimetype.SniffImage(declared, start) == "image/svg+xml" {
		return readSVG(start)
	}
	size, ok := Read(declared, start)
	return Image{Size: size}, ok
}

func abs(n int32) int { return int(max(n, -n)) }

// A header reads as zeros past its end.
type header []byte

func (h header) big(offset, length int) int {
	var b [4]byte
	if offset+length <= len(h) {
		copy(b[4-length:], h[offset:offset+length])
	}
	return int(binary.BigEndian.Uint32(b[:]))
}

func (h header) little(offset, length int) int {
	var b [4]byte
	if offset+length <= len(h) {
		copy(b[:], h[offset:offset+length])
	}
	return int(binary.LittleEndian.Uint32(b[:]))
}

func (h header) webp() Size {
	const fourteenBits = 1<<14 - 1
	switch h.big(15, 1) {
	case ' ': // lossy
		return Size{h.little(26, 2) & fourteenBits, h.little(28, 2) & fourteenBits}
	case 'L': // lossless
		bits := h.little(21, 4)
		return Size{bits&fourteenBits + 1, bits>>14&fourteenBits + 1}
	case 'X': // extended
		return Size{h.little(24, 3) + 1, h.little(27, 3) + 1}
	}
	return Size{}
}

// icon returns the size of the largest image in the directory.
func (h header) icon() (largest Size) {
	const first, entry, sizeOfZero = 6, 16, 256
	for i := 0; i < h.little(4, 2) && first+(i+1)*entry <= len(h); i++ {
		size := Size{cmp.Or(h.big(first+i*entry, 1), sizeOfZero), cmp.Or(h.big(first+i*entry+1, 1), sizeOfZero)}
		if size.Width*size.Height > largest.Width*largest.Height {
			largest = size
		}
	}
	return largest
}

// jpeg goes from segment to segment, up to the start of the frame.
func (h header) jpeg() (size Size, ok bool) {
	turned := false
	for at := 2; at+9 <= len(h); {
		marker, length := h[at+1], h.big(at+2, 2)
		switch {
		case h[at] != 0xff:
			return Size{}, false
		case marker == 0xff: // padding
			at++
			continue
		case marker == 0xe1:
			turned = turned || isTurned(h[at+4:min(at+2+max(length, 2), len(h))])
		case marker&0xf0 == 0xc0 && marker != 0xc4 && marker != 0xc8 && marker != 0xcc:
			size = Size{h.big(at+7, 2), h.big(at+5, 2)}
			if turned {
				size = Size{size.Height, size.Width}
			}
			return size, size.Width > 0 && size.Height > 0
		}
		at += 2 + length
	}
	const shortestMetadata = 1024 // a file that ends sooner has been cut off, and not by us
	return Size{}, len(h) > shortestMetadata
}

// isTurned reports whether an Exif segment has an orientation that swaps the width and the height.
func isTurned(segment []byte) bool {
	const orientation, firstTurned, entry = 0x0112, 5, 12
	tiff, ok := bytes.CutPrefix(segment, []byte("Exif\x00\x00"))
	read := header(tiff).big
	if bytes.HasPrefix(tiff, []byte("II")) {
		read = header(tiff).little
	}
	directory := read(4, 4)
	for i := 0; ok && directory >= 0 && directory < len(tiff) && i < read(directory, 2); i++ {
		if at := directory + 2 + i*entry; read(at, 2) == orientation {
			return read(at+8, 2) >= firstTurned
		}
	}
	return false
}

// avif takes the largest of the spatial extents, since the others are those of tiles and thumbnails.
func (h header) avif() (largest Size) {
	for rest := []byte(h); ; {
		var found bool
		if _, rest, found = bytes.Cut(rest, []byte("ispe")); !found {
			return largest
		}
		if size := (Size{header(rest).big(4, 4), header(rest).big(8, 4)}); size.Width > largest.Width {
			largest = size
		}
	}
}
