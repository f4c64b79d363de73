// Package http1 reads HTTP/1 responses as Chromium does, and returns them in the form that net/http gives them.
//
// Package net/http refuses much that servers send and browsers load, such as a repeated Content-Length or a header
// line without a colon. This reader accepts those, and remembers that it had to: where one response ends and the next
// begins is then a guess, so the connection must not carry another.
//
// It refuses two things that Chromium accepts. Bytes without a status line are never an HTTP/0.9 response.
// And a status must lie between 100 and 999, since a program that passed on any other would panic in net/http.
//
// It also writes the plainest requests, for speed.
package http1

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net/http"
)

// ErrHeaderTooLarge means that a response's header, or its trailer, is over the reader's limit.
var ErrHeaderTooLarge = errors.New("the response's headers are over the limit")

// A SyntaxError says what is wrong with a response. It never quotes the response, which may hold a cookie.
type SyntaxError string

func (e SyntaxError) Error() string { return string(e) }

// maxJunk is how many stray bytes may come before the status line, as in Chromium.
// It allows for the line ends that some servers add to a body.
const maxJunk = 4

// A Reader reads the responses of one connection. It is not safe for concurrent use.
type Reader struct {
	In *bufio.Reader

	// MaxHeaderBytes bounds each header section and each trailer section.
	MaxHeaderBytes int

	// Encrypted says that the connection uses TLS. A header that the connection's end cuts short is then an error,
	// since whoever cut it may have meant to strip a cookie of its attributes.
	Encrypted bool

	inDoubt bool
}

// InDoubt reports whether anything that has been read could have been framed in another way.
func (r *Reader) InDoubt() bool { return r.inDoubt }

// ReadResponse reads the header of the next response to req, which may be an interim one.
// The body reads from the connection, and is [http.NoBody] if it is known to be empty. Closing it does nothing.
func (r *Reader) ReadResponse(req *http.Request) (*http.Response, error) {
	if err := r.skipJunk(); err != nil {
		return nil, err
	}
	head, err := r.readSection()
	cutShort := errors.Is(err, io.ErrUnexpectedEOF) && !r.Encrypted
	if err != nil && !cutShort {
		return nil, err
	}
	resp := &http.Response{Request: req}
	if err := r.parseHead(head, resp); err != nil {
		return nil, err
	}
	if cutShort {
		r.inDoubt = true
		resp.Header.Add("Cache-Control", "no-store") // or a broken connection could leave an empty page in a cache
	}
	if err := r.frame(resp); err != nil {
		return nil, err
	}
	return resp, nil
}

// skipJunk moves to the start of the status line.
func (r *Reader) skipJunk() error {
	const name = "HTTP"
	for range maxJunk + 1 {
		start, err := r.In.Peek(len(name))
		if err != nil {
			return unexpected(err)
		}
		if bytes.EqualFold(start, []byte(name)) {
			return nil
		}
		r.inDoubt = true
		_, _ = r.In.Discard(1) // it is in the buffer
	}
	return SyntaxError("it does not begin with a status line")
}

// readSection returns the lines up to and including the next empty one. With an error it returns what it has read.
func (r *Reader) readSection() (string, error) {
	section := make([]byte, 0, 1024) // which holds most, and stays on the stack
	for {
		start := len(section)
		var err error
		section, err = r.appendLine(section, r.MaxHeaderBytes)
		if errors.Is(err, bufio.ErrTooLong) {
			return "", ErrHeaderTooLarge
		}
		if err != nil || len(trimLineEnd(section[start:])) == 0 {
			return string(section), err
		}
	}
}

// appendLine appends the bytes up to and including the next LF.
// It fails with [bufio.ErrTooLong] if the result is longer than limit.
func (r *Reader) appendLine(text []byte, limit int) ([]byte, error) {
	for {
		piece, err := r.In.ReadSlice('\n')
		text = append(text, piece...)
		if len(text) > limit {
			return nil, bufio.ErrTooLong
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return text, unexpected(err)
		}
	}
}

// trimLineEnd removes an LF, and the CR before it if there is one.
func trimLineEnd(line []byte) []byte {
	line = bytes.TrimSuffix(line, []byte("\n"))
	return bytes.TrimSuffix(line, []byte("\r"))
}

// unexpected is for the errors of reads in the middle of a message.
func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
