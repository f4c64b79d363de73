package script

import (
	"fmt"

	"github.com/grafana/sobek"
)

// This file keeps a page from reading another origin's text by running it as a script.
// Such text is mostly names that are not defined, and the error would tell them.

// reportMuted notes an exception without showing it to any of the page's code, such as a toString that it has replaced.
func (r *Realm) reportMuted(thrown *sobek.Exception) {
	text := "an exception"
	if object, ok := thrown.Value().(*sobek.Object); !ok {
		text = thrown.Value().String()
	} else if object.ClassName() == "Error" && object.Prototype() != nil {
		_ = r.vm.Try(func() { // a getter of the page's may throw
			text = fmt.Sprint(object.Prototype().Get("name"), ": ", object.Get("message"))
		})
	}
	r.fail(locatedIn(text, thrown.Stack()))
	r.Hook("mutedError")
}

// Muted reports whether a stack trace begins in a script whose errors the page may not see.
func (e engine) Muted(stack string) bool { return e.realm.muted[located("", stack).URL] }
