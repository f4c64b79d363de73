package http1

import "strings"

// A verdict is what becomes of a response and of its connection.
type verdict int

const (
	sound    verdict = iota // it loads, and the connection may carry another
	closes                  // it loads, and says that the connection ends with it
	doubtful                // it loads, and the connection must not be used again
	refused
)

// A sample is all that a server sends before it hangs up.
type sample struct {
	name, wire string
	verdict    verdict
	status     int    // 200 if zero
	body       string // what a page gets
	field      string // the value of the header X, if any
}

const (
	ok       = "HTTP/1.1 200 OK\r\n"
	two      = "Content-Length: 2\r\n\r\nok"
	inChunks = "Transfer-Encoding: chunked\r\n\r\n"
	chunks   = "2\r\nok\r\n0\r\n\r\n"
)

// samples holds what Chromium does with each, which TestChromiumAgrees checks.
var samples = []sample{
	{name: "plain", wire: ok + "X: y\r\n" + two, body: "ok", field: "y"},
	{name: "no length", wire: ok + "\r\nok", verdict: closes, body: "ok"},
	{name: "Connection: close", wire: ok + "Connection: close\r\n" + two, verdict: closes, body: "ok"},
	{name: "HTTP/1.0", wire: "HTTP/1.0 200 OK\r\n" + two, verdict: closes, body: "ok"},
	{name: "HTTP/1.0 kept alive", wire: "HTTP/1.0 200 OK\r\nConnection: keep-alive\r\n" + two, body: "ok"},
	{name: "interim response", wire: "HTTP/1.1 102 Wait\r\n\r\n" + ok + two, body: "ok"},

	// The status line.
	{name: "blank line before the status", wire: "\r\n" + ok + two, verdict: doubtful, body: "ok"},
	{name: "four stray bytes", wire: "junk" + ok + two, verdict: doubtful, body: "ok"},
	{name: "five stray bytes", wire: "\r\n\r\n\n" + ok + two, verdict: refused},
	{name: "blank line after an interim response", wire: "HTTP/1.1 100 Continue\r\n\r\n\r\n" + ok + two, verdict: doubtful, body: "ok"},
	{name: "another protocol", wire: "SSH-2.0-OpenSSH\r\n", verdict: refused},
	{name: "lower case", wire: "http/1.1 200 OK\r\n" + two, verdict: doubtful, body: "ok"},
	{name: "no version", wire: "HTTP 404 Gone\r\n" + two, verdict: doubtful, status: 404, body: "ok"},
	{name: "later version", wire: "HTTP/1.2 200 OK\r\n" + inChunks + chunks, verdict: doubtful, body: "ok"},
	{name: "version 2.0", wire: "HTTP/2.0 200 OK\r\n" + inChunks + chunks, verdict: doubtful, body: "ok"},
	{name: "version 2", wire: "HTTP/2 200\r\n" + inChunks + chunks, verdict: doubtful, body: chunks},
	{name: "no reason", wire: "HTTP/1.1 201\r\n" + two, status: 201, body: "ok"},
	{name: "spaces before the status", wire: "HTTP/1.1   201 Made\r\n" + two, status: 201, body: "ok"},
	{name: "no space after the status", wire: "HTTP/1.1 201Made\r\n" + two, status: 201, body: "ok"},
	{name: "no status", wire: "HTTP/1.1\r\n" + two, verdict: doubtful, body: "ok"},
	{name: "status in words", wire: "HTTP/1.1 fine\r\n" + two, verdict: doubtful, body: "ok"},
	{name: "status with a zero", wire: "HTTP/1.1 0201 Made\r\n" + two, verdict: doubtful, status: 201, body: "ok"},

	// Header lines.
	{name: "lines end in LF", wire: "HTTP/1.1 200 OK\nX: y\nContent-Length: 2\n\nok", body: "ok", field: "y"},
	{name: "line ends in CR", wire: ok + "A: b\rX: y\r\n" + two, verdict: doubtful, body: "ok", field: "y"},
	{name: "no colon", wire: ok + "nonsense\r\nX: y\r\n" + two, verdict: doubtful, body: "ok", field: "y"},
	{name: "no name", wire: ok + ": nonsense\r\n" + two, verdict: doubtful, body: "ok"},
	{name: "space in a name", wire: ok + "Odd Name: 1\r\n" + two, verdict: doubtful, body: "ok"},
	{name: "odd bytes in a name", wire: ok + "X\xff(): 1\r\n" + two, verdict: doubtful, body: "ok"},
	{name: "space before the colon", wire: ok + "X : y\r\nContent-Length\t: 2\r\n\r\nokay", verdict: doubtful, body: "ok", field: "y"},
	{name: "control byte in a value", wire: ok + "X: a\x01b\x7f\r\n" + two, body: "ok", field: "a\x01b\x7f"},
	{name: "NUL in a value", wire: ok + "X: a\x00b\r\n" + two, verdict: refused},
	{name: "folded value", wire: ok + "X: a\r\n \tb\r\n c\r\n" + two, verdict: doubtful, body: "ok", field: "a b c"},
	{name: "indented first line", wire: ok + " X: y\r\n" + two, verdict: doubtful, body: "ok"},
	{name: "indented line after nonsense", wire: ok + "X: y\r\nnonsense\r\n z\r\n" + two, verdict: doubtful, body: "ok", field: "y"},
	{name: "header cut short", wire: ok + "X: y", verdict: doubtful, field: "y"},
	{name: "header too large", wire: ok + "X: " + strings.Repeat("x", 300<<10) + "\r\n" + two, verdict: refused},
	{name: "locations agree", wire: ok + "Location: /a\r\nLocation: /a\r\n" + two, body: "ok"},
	{name: "locations disagree", wire: ok + "Location: /a\r\nLocation: /b\r\n" + two, verdict: refused},
	{name: "location with a comma", wire: ok + "Location: /a,b\r\n" + two, body: "ok"},
	{name: "dispositions disagree", wire: ok + "Content-Disposition: inline\r\nContent-Disposition: attachment\r\n" + two, verdict: refused},
	{name: "disposition with a comma", wire: ok + "Content-Disposition: inline; filename=a,b\r\n" + two, verdict: refused},
	{name: "disposition with a quoted comma", wire: ok + `Content-Disposition: inline; filename="a\",b"` + "\r\n" + two, body: "ok"},

	// Lengths.
	{name: "length in a list", wire: ok + "Content-Length: 2, 2\r\n\r\nokay", verdict: doubtful, body: "ok"},
	{name: "length twice", wire: ok + "Content-Length: 2\r\n" + two, verdict: doubtful, body: "ok"},
	{name: "lengths disagree", wire: ok + "Content-Length: 3\r\n" + two, verdict: refused},
	{name: "lengths in a list disagree", wire: ok + "Content-Length: 2, 3\r\n\r\nokay", verdict: refused},
	{name: "lengths are spelled differently", wire: ok + "Content-Length: 02\r\n" + two, verdict: refused},
	{name: "length and an empty member", wire: ok + "Content-Length: 2,\r\n\r\nokay", verdict: refused},
	{name: "length and an empty field", wire: ok + "Content-Length:\r\n" + two, verdict: refused},
	{name: "length with a zero", wire: ok + "Content-Length: 02\r\n\r\nok", body: "ok"},
	{name: "length with a sign", wire: ok + "Content-Length: +2\r\n\r\nokay", verdict: doubtful, body: "okay"},
	{name: "negative length", wire: ok + "Content-Length: -1\r\n\r\nokay", verdict: doubtful, body: "okay"},
	{name: "length in words", wire: ok + "Content-Length: two\r\n\r\nokay", verdict: doubtful, body: "okay"},
	{name: "empty length", wire: ok + "Content-Length:\r\n\r\nokay", verdict: doubtful, body: "okay"},
	{name: "enormous length", wire: ok + "Content-Length: 99999999999999999999\r\n\r\nokay", verdict: doubtful, body: "okay"},
	{name: "body cut short", wire: ok + "Content-Length: 3\r\n\r\nok", verdict: refused},
	{name: "204 with a body", wire: "HTTP/1.1 204 None\r\n" + two, verdict: doubtful, status: 204},
	{name: "205 with a body", wire: "HTTP/1.1 205 Reset\r\n" + two, verdict: doubtful, status: 205},

	// Transfer codings.
	{name: "chunks", wire: ok + inChunks + "1\r\no\r\n1\r\nk\r\n0\r\n\r\n", body: "ok"},
	{name: "chunked in capitals", wire: ok + "Transfer-Encoding: CHUNKED\r\n\r\n" + chunks, body: "ok"},
	{name: "chunked twice", wire: ok + "Transfer-Encoding: chunked\r\n" + inChunks + chunks, verdict: doubtful, body: "ok"},
	{name: "chunked twice in a list", wire: ok + "Transfer-Encoding: chunked, chunked\r\n\r\n" + chunks, verdict: doubtful, body: "ok"},
	{name: "chunked before another", wire: ok + "Transfer-Encoding: chunked, identity\r\n\r\n" + chunks, verdict: doubtful, body: "ok"},
	{name: "chunked after gzip", wire: ok + "Transfer-Encoding: gzip, chunked\r\n\r\n" + chunks, verdict: doubtful, body: "ok"},
	{name: "identity", wire: ok + "Transfer-Encoding: identity\r\n\r\nok", verdict: doubtful, body: "ok"},
	{name: "identity and a length", wire: ok + "Transfer-Encoding: identity\r\n" + two + "ay", verdict: doubtful, body: "ok"},
	{name: "chunked and a length", wire: ok + "Content-Length: 1\r\n" + inChunks + chunks, verdict: doubtful, body: "ok"},
	{name: "chunked and lengths that disagree", wire: ok + "Content-Length: 1, 5\r\n" + inChunks + chunks, verdict: doubtful, body: "ok"},
	{name: "chunked in HTTP/1.0", wire: "HTTP/1.0 200 OK\r\n" + inChunks + chunks, verdict: doubtful, body: chunks},

	// Chunks.
	{name: "chunks end in LF", wire: ok + inChunks + "2\nok\n0\n\n", verdict: doubtful, body: "ok"},
	{name: "only the data ends in LF", wire: ok + inChunks + "2\r\nok\n0\r\n\r\n", verdict: doubtful, body: "ok"},
	{name: "only the trailer ends in LF", wire: ok + inChunks + "2\r\nok\r\n0\r\n\n", verdict: doubtful, body: "ok"},
	{name: "extension", wire: ok + inChunks + "2;a=\"b\"\r\nok\r\n0;c\r\n\r\n", body: "ok"},
	{name: "size with zeros", wire: ok + inChunks + "000000000000000000002\r\nok\r\n00\r\n\r\n", body: "ok"},
	{name: "space after the size", wire: ok + inChunks + "2  \r\nok\r\n0\r\n\r\n", body: "ok"},
	{name: "tab after the size", wire: ok + inChunks + "2\t\r\nok\r\n0\r\n\r\n", verdict: refused},
	{name: "space before the size", wire: ok + inChunks + " 2\r\nok\r\n0\r\n\r\n", verdict: refused},
	{name: "size with 0x", wire: ok + inChunks + "0x2\r\nok\r\n0\r\n\r\n", verdict: refused},
	{name: "size with a sign", wire: ok + inChunks + "+2\r\nok\r\n0\r\n\r\n", verdict: refused},
	{name: "enormous size", wire: ok + inChunks + "10000000000000002\r\nok\r\n0\r\n\r\n", verdict: refused},
	{name: "no size", wire: ok + inChunks + "\r\n" + chunks, verdict: refused},
	{name: "chunk longer than its size", wire: ok + inChunks + "1\r\nok\r\n0\r\n\r\n", verdict: refused},
	{name: "no last chunk", wire: ok + inChunks + "2\r\nok\r\n", verdict: refused},
	{name: "no end after the last chunk", wire: ok + inChunks + "2\r\nok\r\n0\r\n", verdict: refused},
	{name: "trailer", wire: ok + inChunks + "2\r\nok\r\n0\r\nA: b\r\n\r\n", body: "ok"},
	{name: "nonsense in the trailer", wire: ok + inChunks + "2\r\nok\r\n0\r\nnonsense\r\n\r\n", verdict: doubtful, body: "ok"},
}
