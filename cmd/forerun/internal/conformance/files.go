package conformance

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// A file is the response for the URLs of a target.
type file struct {
	target target
	heads  []head // any that are informational, and then the final one
	body   string // "" for the default of its extension
}

type head struct {
	status int
	header http.Header
}

var (
	fileStart  = regexp.MustCompile(`^\s*--\s*(\S+)\s*--\s*$`)
	statusLine = regexp.MustCompile(`^HTTP(?:/[\d.]+)?\s+(\d+)\b`)
	strayLine  = regexp.MustCompile(`(?i)^\s*(must\s+(not\s+)?see\s+\w+\s|(control|hold|wait\s+for|open)\s.*\.test\b|under\s+(classic|modern|chromium)\b)`)
	numbers    = regexp.MustCompile(`\{(\d{1,3})\.\.(\d{1,3})\}`)
)

// parseFiles reads the lines from the first that names a file.
func (p *parser) parseFiles(lines []string, from int) error {
	size := 0
	for from < len(lines) {
		end := from + 1
		for end < len(lines) && !fileStart.MatchString(lines[end]) {
			end++
		}
		f, err := p.parseFile(lines[:end], from)
		if err != nil {
			return err
		}
		size += len(f.body)
		if size > maxCaseSize {
			return errTooLarge
		}
		p.files, from = append(p.files, f), end
	}
	return nil
}

func (p *parser) parseFile(lines []string, at int) (f file, err error) {
	p.line = at + 1
	if f.target, err = parseTarget(fileStart.FindStringSubmatch(lines[at])[1]); err != nil {
		return f, err
	} else if host, _, ok := strings.Cut(f.target.text, "/"); !ok || !strings.HasSuffix(host, ".test") && host != "*" {
		return f, errors.New("a file is named by a host that ends in .test and a path, such as a.test/")
	}
	p.mention(f.target.text)
	at++
	for at < len(lines) && statusLine.MatchString(lines[at]) && !f.complete() {
		var h head
		if h, at, err = p.parseHead(lines, at); err != nil {
			return f, err
		}
		f.heads = append(f.heads, h)
	}
	if !f.complete() {
		f.heads = append(f.heads, head{status: http.StatusOK})
	}
	var body strings.Builder
	for ; at < len(lines); at++ {
		p.line = at + 1
		if body.Len() > maxCaseSize {
			return f, errTooLarge
		} else if strayLine.MatchString(lines[at]) {
			return f, errors.New("this would be a part of the file above it: the lines of a case come before its first file")
		}
		repeat(&body, lines[at])
	}
	f.body = strings.TrimSpace(body.String())
	p.mention(f.body)
	return f, nil
}

func (f file) complete() bool {
	return len(f.heads) > 0 && f.heads[len(f.heads)-1].status >= http.StatusOK
}

// parseHead reads a status line and its headers, up to a blank line or the next status line.
func (p *parser) parseHead(lines []string, at int) (h head, next int, err error) {
	p.line, h.header = at+1, http.Header{}
	h.status, _ = strconv.Atoi(statusLine.FindStringSubmatch(lines[at])[1])
	if h.status != http.StatusEarlyHints && (h.status < 200 || h.status > 599) {
		return h, at, errors.New("a status is 103, or from 200 to 599")
	}
	for at++; at < len(lines) && !statusLine.MatchString(lines[at]); at++ {
		name, value, ok := strings.Cut(strings.TrimSpace(lines[at]), ":")
		p.line = at + 1
		if name == "" && !ok {
			return h, at + 1, nil
		} else if !ok || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return h, at, fmt.Errorf(`want "Name: value", or a blank line before the body, and not %.40q`, lines[at])
		}
		h.header.Add(name, strings.TrimSpace(value))
		p.mention(value)
	}
	return h, at, nil
}

// repeat writes a line once, or once for each number of a range such as {1..6} in it.
func repeat(body *strings.Builder, line string) {
	span := numbers.FindStringSubmatch(line)
	if span == nil {
		body.WriteString(line + "\n")
		return
	}
	first, _ := strconv.Atoi(span[1])
	last, _ := strconv.Atoi(span[2])
	for n := first; n <= last && body.Len() <= maxCaseSize; n++ {
		body.WriteString(strings.ReplaceAll(line, span[0], strconv.Itoa(n)) + "\n")
	}
}
