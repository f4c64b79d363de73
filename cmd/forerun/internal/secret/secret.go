// Package secret keeps a user's passwords and tokens out of what Forerun writes, wherever a page has put them.
package secret

import (
	"encoding/base64"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// Mask stands for a secret. It is a plain word, so that a URL or a recorded script stays well formed with it.
const Mask = "REDACTED"

// A value shorter than shortest is hidden only where it is a whole word, since it is also a part of many others.
const shortest = 6

// A Set is safe for concurrent use once nothing more is added. The nil one hides nothing.
type Set struct {
	values   []value
	tokens   []string // each followed by the mask
	replacer *strings.Replacer
}

type value struct {
	forms   *regexp.Regexp
	isShort bool
}

// Add hides a value as it is, and as URLs, forms, JSON, HTML and base 64 spell it.
func (s *Set) Add(text string) {
	if strings.TrimSpace(text) == "" {
		return
	}
	var forms strings.Builder
	for _, r := range text {
		forms.WriteString(spellings(r))
	}
	isShort := utf8.RuneCountInString(text) < shortest
	if !isShort {
		forms.WriteString(inBase64(text))
	}
	s.values = append(s.values, value{regexp.MustCompile(forms.String()), isShort})
}

// inBase64 returns alternatives for a text within a longer one that is encoded, such as "name:password".
// There is one for each place in a group of three bytes, without the characters that it shares with its neighbours.
func inBase64(text string) (alternatives string) {
	alphabets := strings.NewReplacer("+", `(?:[+-]|%2[Bb])`, "/", `(?:[/_]|%2[Ff])`)
	for offset := range 3 {
		encoded := base64.RawStdEncoding.EncodeToString(append(make([]byte, offset), text...))
		const bitsPerByte, bitsPerCharacter = 8, 6
		first := (offset*bitsPerByte + bitsPerCharacter - 1) / bitsPerCharacter
		end := (offset + len(text)) * bitsPerByte / bitsPerCharacter
		alternatives += "|" + alphabets.Replace(encoded[first:end])
	}
	return alternatives
}

// spellings returns an expression for all the ways to write one character.
func spellings(r rune) string {
	plain := regexp.QuoteMeta(string(r))
	if r < utf8.RuneSelf && isWordCharacter(r) {
		return plain
	}
	var percent, json string
	for _, b := range []byte(string(r)) {
		percent += fmt.Sprintf("%%(?:25)*%02x", b) // a URL within a URL is encoded again
	}
	for _, unit := range utf16.AppendRune(nil, r) {
		json += fmt.Sprintf(`\\u%04x`, unit)
	}
	all := []string{percent, json, fmt.Sprintf("&#0*%d;|&#x0*%x;", r, r)}
	switch {
	case r == ' ':
		all = append(all, `\+|%2b`)
	case strings.ContainsRune(`&<>"'`, r):
		all = append(all, "&(?:amp|lt|gt|quot|apos);")
	}
	return `(?:(?i:` + strings.Join(all, "|") + `)|\\?` + plain + ")"
}

func isWordCharacter(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

var tokenForm = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[A-Za-z0-9_-]{16,}`) })

// AddTokens hides the parts of some texts that look like session tokens. The texts are cookies and stored items, most of which are no secret.
func (s *Set) AddTokens(texts ...string) {
	for _, text := range texts {
		for _, token := range tokenForm().FindAllString(text, -1) {
			if strings.ContainsAny(token, "0123456789") {
				s.tokens = append(s.tokens, token, Mask)
			}
		}
	}
	if s.tokens != nil {
		s.replacer = strings.NewReplacer(s.tokens...)
	}
}

func (s *Set) isEmpty() bool { return s == nil || s.values == nil && s.tokens == nil }

// In reports whether a text has a secret in it.
func (s *Set) In(text string) bool { return s.Text(text) != text }

// Text returns a text with the mask in the place of each secret. Those that overlap, as a password may with a name, get one mask.
func (s *Set) Text(text string) string {
	if s.isEmpty() {
		return text
	}
	spans := s.findTokens(text)
	for _, v := range s.values {
		spans = append(spans, v.find(text)...)
	}
	if spans == nil {
		return text
	}
	slices.SortFunc(spans, func(a, b []int) int { return a[0] - b[0] })
	var hidden strings.Builder
	done := 0
	for _, span := range spans {
		if span[0] >= done {
			hidden.WriteString(text[done:span[0]] + Mask)
		}
		done = max(done, span[1])
	}
	return hidden.String() + text[done:]
}

// findTokens returns the start and the end of each word that has one in it.
func (s *Set) findTokens(text string) [][]int {
	if s.replacer == nil {
		return nil
	}
	return slices.DeleteFunc(tokenForm().FindAllStringIndex(text, -1), func(span []int) bool {
		word := text[span[0]:span[1]]
		return s.replacer.Replace(word) == word
	})
}

func (v value) find(text string) [][]int {
	return slices.DeleteFunc(v.forms.FindAllStringIndex(text, -1), func(span []int) bool {
		before, after := text[:span[0]], text[span[1]:]
		return isInHost(before) || v.isShort && !isWord(before, after)
	})
}

// isInHost reports whether a text ends within the host of a URL. A site may well be named as its user is, and its name is no secret.
func isInHost(before string) bool {
	return strings.HasSuffix(strings.TrimRightFunc(before, func(r rune) bool { return isWordCharacter(r) || r == '.' || r == '-' }), "://")
}

// isWord takes what stands on either side of one. A percent-encoded character is no part of a word.
func isWord(before, after string) bool {
	last, _ := utf8.DecodeLastRuneInString(before)
	next, _ := utf8.DecodeRuneInString(after)
	followsEscape := len(before) >= 3 && before[len(before)-3] == '%'
	return (!isWordCharacter(last) || followsEscape) && !isWordCharacter(next)
}

// Writer returns one that hides the secrets in each write to w. A secret must not be split between two.
func (s *Set) Writer(w io.Writer) io.Writer { return writer{s, w} }

type writer struct {
	secrets *Set
	next    io.Writer
}

func (w writer) Write(p []byte) (int, error) {
	if _, err := io.WriteString(w.next, w.secrets.Text(string(p))); err != nil {
		return 0, err
	}
	return len(p), nil
}
