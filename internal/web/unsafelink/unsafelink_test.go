package unsafelink

import (
	"testing"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

func TestSeemsToAct(t *testing.T) {
	for _, c := range []struct {
		ref, text string
		want      bool
	}{
		{"/logout", "", true},
		{"/users/sign_out", "", true},
		{"/wp-login.php?action=logout&_wpnonce=1", "", true},
		{"/shop/?add-to-cart=12", "", true},
		{"/cart/add/12", "", true},
		{"/Account/LogOff.aspx", "", true},
		{"/logout.html", "", true},
		{"/cart/?add=3", "", true},
		{"/session/end", "Log out", true},
		{"/blog/how-to-log-out", "How to log out", false},
		{"/cart", "Cart", false},
		{"/assets/logout.js", "", false},
		{"/docs/delete.html", "delete", false},
	} {
		u, err := weburl.Parse("https://a.test" + c.ref)
		if err != nil {
			t.Fatal(err)
		}
		if got := SeemsToAct(u, c.text); got != c.want {
			t.Errorf("%s %q: got %v", c.ref, c.text, got)
		}
	}
}
