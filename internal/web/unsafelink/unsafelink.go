// Package unsafelink guesses which links do something when they are fetched, though HTTP says that a GET is safe.
package unsafelink

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// These are in lower case, without what would separate their words. A verb alone may also be the subject of a static page.
var (
	actions = strings.Fields(`logout logoff signout signoff addtocart addtobasket addtobag addtowishlist cartadd basketadd cartchange cartremove
		cartclear emptycart removefromcart removeitem unsubscribe markread markasread accountclose closeaccount accountdelete deleteaccount`)
	verbs = strings.Fields("delete destroy remove upvote downvote")
)

// SeemsToAct reports whether a link's URL or its text names an action. text may be empty.
//
// A name must be a whole segment, two in a row, or a parameter's name or value. So /blog/how-to-log-out is only a page.
func SeemsToAct(u *weburl.URL, text string) bool {
	target := u.NetURL()
	extension := path.Ext(target.Path)
	known := actions
	switch lower := strings.ToLower(extension); {
	case target.RawQuery != "", slices.Contains([]string{"", ".php", ".asp", ".aspx", ".jsp", ".do", ".cgi"}, lower):
		known = slices.Concat(actions, verbs)
	case lower != ".html" && lower != ".htm":
		return false
	}
	names := []string{text}
	previous := ""
	for segment := range strings.SplitSeq(strings.TrimSuffix(target.Path, extension), "/") {
		names = append(names, segment, previous+segment)
		previous = cmp.Or(segment, previous)
	}
	for name, values := range target.Query() {
		names = append(append(names, name, previous+name), values...)
	}
	return slices.ContainsFunc(names, func(name string) bool { return slices.Contains(known, lettersOf(name)) })
}

func lettersOf(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}
