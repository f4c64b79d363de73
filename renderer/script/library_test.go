package script

import (
	"testing"
	"time"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/clock"
)

func keepingNursery() *Nursery {
	n := new(Nursery)
	n.Begin(new(clock.NewVirtual(time.Time{}, 1, 0)), true)
	return n
}

func TestClassicScriptIsCompiledOnce(t *testing.T) {
	n := keepingNursery()
	first := n.NewClassic(Source{Name: "a.js", Text: "1"})
	if n.NewClassic(Source{Name: "a.js", Text: "1"}) != first || n.NewClassic(Source{Name: "a.js", Text: "2"}) == first {
		t.Error("a script must be kept by its text")
	}
}

// linkIn loads and links a module that imports one with the given text, as a new document would.
func linkIn(t *testing.T, n *Nursery, imported string) *Module {
	t.Helper()
	fetch := func(u *weburl.URL, _ *ipc.Request, done func(*ipc.Head, []byte)) {
		text := map[string]string{"/main.js": `import {a} from "./a.js"`, "/a.js": imported}[u.Path()]
		done(&ipc.Head{Url: u.String(), MimeType: "text/javascript"}, []byte(text))
	}
	ms := n.NewModules(fetch, func(f Failure) { t.Error(f.Text) })
	defer n.library.lendTo(ms)()
	u, _ := weburl.Parse("https://a.test/main.js")
	var root *Module
	ms.Load(u, new(ipc.Request), func(m *Module) { root = m })
	if err := ms.link(root); err != nil {
		t.Fatal(err)
	}
	return root
}

func TestModuleIsCompiledAgainOnlyIfItsImportsHaveChanged(t *testing.T) {
	n := keepingNursery()
	first := linkIn(t, n, "export const a = 1")
	if again := linkIn(t, n, "export const a = 1"); again.record != first.record {
		t.Error("the same graph was compiled again")
	}
	if changed := linkIn(t, n, "export const a = 2"); changed.record == first.record {
		t.Error("a module is still bound to what it imported before")
	}
}
