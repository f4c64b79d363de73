package http1

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// maxChunkLine bounds a chunk's size with its extensions, as in Chromium.
const maxChunkLine = 16 << 10

// A chunkedBody undoes the chunked transfer coding. It fills in the response's trailer before it returns io.EOF.
type chunkedBody struct {
	reader *Reader
	resp   *http.Response

	left    int64 // of the current chunk
	started bool  // a chunk has begun, so a line end is due before the next
	line    []byte
	err     error
}

// Read waits only if it has nothing to return yet.
func (b *chunkedBody) Read(p []byte) (n int, err error) {
	in := b.reader.In
	for b.err == nil && n < len(p) {
		if n > 0 && !b.canGoOn() {
			break
		}
		if b.left == 0 {
			b.err = b.nextChunk()
			continue
		}
		read, err := in.Read(p[n : n+int(min(int64(len(p)-n), b.left))])
		n += read
		b.left -= int64(read)
		b.err = unexpected(err)
	}
	return n, b.err
}

// canGoOn reports whether the next step can be taken from the buffer alone.
func (b *chunkedBody) canGoOn() bool {
	in := b.reader.In
	if b.left > 0 {
		return in.Buffered() > 0
	}
	buffered, _ := in.Peek(in.Buffered())
	_, rest, _ := bytes.Cut(buffered, []byte("\n")) // the end of the last chunk
	size, rest, whole := bytes.Cut(rest, []byte("\n"))
	if bytes.HasPrefix(size, []byte("0")) { // a trailer may follow
		return bytes.HasPrefix(rest, []byte("\r\n"))
	}
	return whole
}

// nextChunk reads up to the data of the next chunk. After the last it reads the trailer, and returns io.EOF.
func (b *chunkedBody) nextChunk() error {
	if b.started {
		surplus, err := b.readLine()
		if err != nil {
			return err
		}
		if len(surplus) > 0 {
			return SyntaxError("a chunk is longer than its size")
		}
	}
	b.started = true
	line, err := b.readLine()
	if err != nil {
		return err
	}
	digits, _, _ := bytes.Cut(line, []byte(";"))
	size, err := strconv.ParseUint(string(bytes.TrimRight(digits, " ")), 16, 63)
	if err != nil {
		return SyntaxError("a chunk's size is not a hexadecimal number")
	}
	if size == 0 {
		return b.readTrailer()
	}
	b.left = int64(size)
	return nil
}

// readLine returns a line without its end. It is valid until the next call.
func (b *chunkedBody) readLine() ([]byte, error) {
	var err error
	b.line, err = b.reader.appendLine(b.line[:0], maxChunkLine)
	if errors.Is(err, bufio.ErrTooLong) {
		return nil, SyntaxError("a line between two chunks is too long")
	}
	if err != nil {
		return nil, err
	}
	line := trimLineEnd(b.line)
	if len(b.line)-len(line) != len("\r\n") || bytes.IndexByte(line, '\r') >= 0 {
		b.reader.inDoubt = true
	}
	return line, nil
}

func (b *chunkedBody) readTrailer() error {
	section, err := b.reader.readSection()
	if err != nil {
		return err
	}
	if section == "\r\n" {
		return io.EOF
	}
	if strings.Count(section, "\n") != strings.Count(section, "\r\n") {
		b.reader.inDoubt = true
	}
	for name, values := range b.reader.parseFields(section) {
		if framesBody(name) {
			continue
		}
		if b.resp.Trailer == nil {
			b.resp.Trailer = http.Header{}
		}
		b.resp.Trailer[name] = values
	}
	return io.EOF
}

func (*chunkedBody) Close() error { return nil }
