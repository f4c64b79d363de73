package http1

import (
	"net/http"
	"net/textproto"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// parseHead fills in the version, the status and the header of resp.
func (r *Reader) parseHead(head string, resp *http.Response) error {
	if strings.IndexByte(head, 0) >= 0 {
		return SyntaxError("its header has a NUL byte")
	}
	statusLine, fields := r.cutLine(head)
	r.parseStatusLine(statusLine, resp)
	if resp.StatusCode < 100 || resp.StatusCode > 999 {
		return SyntaxError("its status is not a number from 100 to 999")
	}
	resp.Header = r.parseFields(fields)

	// A second value for one of these is the mark of a header that someone has split.
	if !allEqual(resp.Header["Location"]) {
		return SyntaxError("its Location headers disagree")
	}
	if !allEqual(listOf(resp.Header["Content-Disposition"])) {
		return SyntaxError("its Content-Disposition headers disagree, or one has a comma outside quotes")
	}
	// As in net/http, the old field stands for the new.
	if resp.Header.Get("Pragma") == "no-cache" && resp.Header["Cache-Control"] == nil {
		resp.Header["Cache-Control"] = []string{"no-cache"}
	}
	return nil
}

// cutLine splits text after its first line, which ends at a CR, an LF or both.
func (r *Reader) cutLine(text string) (line, rest string) {
	line, rest, _ = strings.Cut(text, "\n")
	line = strings.TrimSuffix(line, "\r")
	if cr := strings.IndexByte(line, '\r'); cr >= 0 {
		r.inDoubt = true
		return text[:cr], text[cr+1:]
	}
	return line, rest
}

// parseStatusLine takes a version that it cannot read for 1.0, and a missing status for 200.
func (r *Reader) parseStatusLine(line string, resp *http.Response) {
	resp.Proto = "HTTP/1.0"
	resp.ProtoMajor = 1
	resp.ProtoMinor = 0
	if atLeastHTTP11(line) {
		resp.Proto, resp.ProtoMinor = "HTTP/1.1", 1
	}
	version, status, _ := strings.Cut(line, " ")
	status = strings.Trim(status, " ")
	digits := len(status) - len(strings.TrimLeft(status, "0123456789"))
	if version != resp.Proto || digits != 3 {
		r.inDoubt = true
	}
	if digits == 0 {
		resp.Status, resp.StatusCode = "200 OK", http.StatusOK
		return
	}
	resp.Status = status
	resp.StatusCode, _ = strconv.Atoi(status[:digits]) // which saturates
}

// atLeastHTTP11 goes by the digit after the slash and the one after the first dot.
func atLeastHTTP11(statusLine string) bool {
	version, ok := strings.CutPrefix(statusLine[len("HTTP"):], "/")
	_, minor, _ := strings.Cut(version, ".")
	if !ok || minor == "" || !isDigit(version[0]) || !isDigit(minor[0]) {
		return false
	}
	return version[0] > '1' || version[0] == '1' && minor[0] > '0'
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

// parseFields reads a header or trailer section, and skips the lines that are not fields.
func (r *Reader) parseFields(section string) http.Header {
	lines := strings.Count(section, "\n")
	header := make(http.Header, min(lines, 64))
	singles := make([]string, 0, min(lines, 64)) // one allocation for the values of most fields
	for section != "" {
		var line string
		line, section = r.cutField(section)
		if line == "" {
			continue
		}
		name, value, ok := strings.Cut(line, ":")
		if !ok || !httpguts.ValidHeaderFieldName(name) {
			r.inDoubt = true
			name = strings.TrimRight(name, whitespace)
			if !ok || !httpguts.ValidHeaderFieldName(name) {
				continue
			}
		}
		name, value = textproto.CanonicalMIMEHeaderKey(name), textproto.TrimString(value)
		if earlier := header[name]; earlier != nil {
			header[name] = append(earlier, value)
			continue
		}
		singles = append(singles, value)
		end := len(singles)
		header[name] = singles[end-1 : end : end]
	}
	return header
}

const whitespace = " \t"

func isIndented(text string) bool { return text != "" && (text[0] == ' ' || text[0] == '\t') }

// cutField is cutLine for a field, which the indented lines after it continue: the obs-fold of RFC 9112.
func (r *Reader) cutField(text string) (field, rest string) {
	field, rest = r.cutLine(text)
	if !isIndented(rest) || isIndented(field) || strings.IndexByte(field, ':') <= 0 {
		return field, rest
	}
	r.inDoubt = true
	lines := []string{field}
	for isIndented(rest) {
		var line string
		line, rest = r.cutLine(rest)
		lines = append(lines, strings.TrimLeft(line, whitespace))
	}
	return strings.Join(lines, " "), rest
}

// listOf returns the members of a field whose values are lists. A comma between quotes parts none.
func listOf(values []string) (members []string) {
	if len(values) == 1 && !strings.Contains(values[0], ",") {
		return values
	}
	for _, value := range values {
		start, quoted := 0, false
		for i := 0; i < len(value); i++ {
			switch c := value[i]; {
			case c == '"':
				quoted = !quoted
			case c == '\\' && quoted:
				i++
			case c == ',' && !quoted:
				members = append(members, textproto.TrimString(value[start:i]))
				start = i + 1
			}
		}
		members = append(members, textproto.TrimString(value[start:]))
	}
	return members
}

func allEqual(values []string) bool {
	for _, value := range values {
		if value != values[0] {
			return false
		}
	}
	return true
}
