package window

import (
	"fmt"
	"slices"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file has URLs, and the document's own.

func (w *Window) Href() string    { return w.parts.Env.URL().String() }
func (w *Window) BaseURI() string { return w.parts.Env.BaseURL().String() }

// Resolve returns "" for a reference that is invalid.
func (w *Window) Resolve(ref string) string {
	if u := w.parts.Env.Resolve(ref); u != nil {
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

func (w *Window) Navigate(href string) { w.parts.Navigate(w.parts.Env.Resolve(href), nil) }

func (w *Window) Submit(href, form string) {
	w.parts.Navigate(w.parts.Env.Resolve(href), append([]byte{}, form...)) // an empty form is not nil
}

func (w *Window) MakeBlobURL(mimeType string, data []byte) string {
	env := w.parts.Env
	random := env.Clock().Random("blob")
	url := fmt.Sprintf("blob:%s/%016x%016x", env.Origin, random.Uint64(), random.Uint64())
	w.parts.Loader.AddBlob(url, mimeType, slices.Clone(data))
	return url
}
