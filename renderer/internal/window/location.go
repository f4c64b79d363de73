package window

import (
	"fmt"
	"slices"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// This file has URLs, and the document's own.

// Href returns the document's URL, or that of a worker's script.
func (w *Window) Href() string {
	if w.worker != nil {
		return w.worker.url.String()
	}
	return w.parts.Env.URL().String()
}

func (w *Window) baseURL() *weburl.URL {
	if w.worker != nil {
		return w.worker.url
	}
	return w.parts.Env.BaseURL()
}

func (w *Window) BaseURI() string { return w.baseURL().String() }

// Resolve returns "" for a reference that is empty or invalid.
func (w *Window) Resolve(ref string) string {
	if u := w.parts.Env.ResolveAgainst(w.baseURL(), ref); u != nil {
		return u.String()
	}
	return ""
}

// ParseURL returns the parts of ref, which may be relative to base, or nothing if it is invalid.
func (*Window) ParseURL(ref string, base ...string) map[string]string {
	u, err := weburl.Parse(ref)
	if len(base) > 0 {
		u, err = weburl.Parse(base[0])
		if err == nil {
			u, err = u.Resolve(ref)
		}
	}
	if err != nil {
		return nil
	}
	return u.Parts()
}

func (*Window) SetURLPart(href, part, value string) map[string]string {
	u, err := weburl.Parse(href)
	if err != nil {
		return nil
	}
	return u.With(part, value).Parts()
}

// ReplaceURL is for the history and for fragments. It reports false for another origin.
func (w *Window) ReplaceURL(href string) bool {
	u, err := weburl.Parse(href)
	current := w.parts.Env.URL()
	if err != nil || !u.Origin().Same(current.Origin()) && u.WithoutFragment() != current.WithoutFragment() {
		return false
	}
	w.parts.Env.SetURL(u)
	return true
}

// Navigate has the next page take this one's place in the session history, if replace is set.
func (w *Window) Navigate(href string, replace bool) {
	w.parts.Navigate(Navigation{URL: w.parts.Env.Resolve(href), Replace: replace})
}

func (w *Window) Submit(href, form string) {
	w.parts.Navigate(Navigation{URL: w.parts.Env.Resolve(href), Form: append([]byte{}, form...)}) // an empty form is not nil
}

// ChangeHistory tells the browser of an ipc.History_Action, by its name in lower case. Only a main document has a say there.
// It reports false for a state that is too large.
func (w *Window) ChangeHistory(action, state string, delta int32) bool {
	env := w.parts.Env
	m := &ipc.History{Document: env.ID, Url: env.URL().String(), State: state, Delta: delta}
	m.Action = ipc.History_Action(enumValue(ipc.History_Action_value, "ACTION_", action))
	fits := len(state) <= ipc.MaxHistoryState
	if !fits {
		m.State = ""
	}
	if !env.Framed() {
		env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_History{History: m}})
	}
	return fits
}

// TraverseFrame reports false unless the document is in a frame whose own history has such an entry.
func (w *Window) TraverseFrame(delta int) bool { return w.parts.TraverseFrame(delta) }

// AwaitUnload asks for the hook "unload" before the page is left.
func (w *Window) AwaitUnload() { w.parts.AwaitUnload() }

// RevokeBlobURL lets the fetches that the running script has begun find their blob first.
func (w *Window) RevokeBlobURL(url string) {
	w.parts.Env.After(0, func() { w.parts.Loader.RemoveBlob(url) })
}

func (w *Window) MakeBlobURL(mimeType string, data []byte) string {
	env := w.parts.Env
	random := env.Clock().Random("blob")
	url := fmt.Sprintf("blob:%s/%016x%016x", env.Origin, random.Uint64(), random.Uint64())
	w.parts.Loader.AddBlob(url, mimeType, slices.Clone(data))
	return url
}
