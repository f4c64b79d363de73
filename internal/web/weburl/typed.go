package weburl

import (
	"errors"
	"regexp"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// ErrNoAddress is the error of text that does not even look like one.
var ErrNoAddress = errors.New("not an address")

var (
	hasScheme = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]+:(//|[^0-9])`) })

	// A user's name could pass for a scheme.
	hasUser = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[^/@]*:[^/@]*@`) })
)

// ParseTyped reads an address as Chrome's omnibox does. guessed is set if https was only its choice.
func ParseTyped(text string) (u *URL, guessed bool, err error) {
	if hasScheme().MatchString(text) && !hasUser().MatchString(text) {
		u, err = Parse(text)
		return u, false, err
	}
	authority, _, _ := strings.Cut(text, "/")
	authority = authority[strings.LastIndexByte(authority, '@')+1:]
	u, err = Parse("http://" + text)
	if err != nil || strings.ContainsAny(text[:1], `./\~`) || !strings.ContainsAny(authority, ".:") && authority != "localhost" {
		return nil, false, ErrNoAddress
	}
	_, literal := origin.Literal(u.Origin().Host)
	if strings.HasSuffix(authority, ":443") {
		u, err = Parse("https://" + text)
		return u, false, err
	} else if literal || u.Origin().Trustworthy() || strings.Contains(authority, ":") {
		return u, false, nil
	}
	return u.WithScheme("https"), true, nil
}
