// Package unsafelink guesses which links do something when they are fetched, though HTTP says that a GET is safe.
package unsafelink

import (
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// actions are in lower case, without what would separate their words.
var actions = strings.Fields(`logout logoff signout signoff addtocart addtobasket addtobag addtowishlist cartadd basketadd cartchange
	cartclear emptycart removefromcart removeitem unsubscribe delete destroy remove upvote downvote markread markasread`)

// SeemsToAct reports whether a link's URL or its text names an action. text may be empty.
//
// A name must be a whole segment, two in a row, or a parameter's name or value. So /blog/how-to-log-out is only a page.
func SeemsToAct(u *weburl.URL, text string) bool {
	target := u.NetURL()
	extension := path.Ext(target.Path)
	if !slices.Contains([]string{"", ".php", ".asp", ".aspx", ".jsp", ".do", ".cgi"}, strings.ToLower(extension)) && target.RawQuery == "" {
		return false // a file
	}
	names := []string{text}
	previous := ""
	for segment := range strings.SplitSeq(strings.TrimSuffix(target.Path, extension), "/") {
		names = append(names, segment, previous+segment)
		previous = segment
	}
	for name, values := range target.Query() {
		names = append(append(names, name), values...)
	}
	return slices.ContainsFunc(names, func(name string) bool { return slices.Contains(actions, lettersOf(name)) })
}

func lettersOf(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}
