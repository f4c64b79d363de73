package renderer

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/dataurl"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/script"
)

// A window is what the web platform in package script asks of its document. Its exported methods are called
// from there, under their names in lower case. Nodes come and go as numbers.
type window struct {
	document  *document
	timers    map[int]*timer
	lastTimer int

	fetches, responses map[int]*resource // in flight, and being told of
	lastFetch          int
	socketData         []byte
}

// windowFacts are those that never change.
type windowFacts struct {
	Width, Height, Scale, TimeOrigin float64
	Touch, Framed, Secure, NoEval    bool
	UserAgent, Referrer, Charset     string
}

func (w *window) Facts() windowFacts {
	d, v := w.document, w.document.page.viewport
	return windowFacts{
		Width: v.Width, Height: v.Height, Scale: v.Scale, Touch: v.Touch, TimeOrigin: float64(d.page.started.UnixMicro())/1000 + d.timeOffset(),
		Framed: d.parent != nil || d.page.framed, Secure: d.url.Origin().Trustworthy(), NoEval: d.policies.BlocksEval(),
		UserAgent: d.page.settings.GetUserAgent(), Referrer: d.head.GetReferrer(), Charset: strings.ToUpper(charset.Name(d.decoder.Encoding())),
	}
}

func (w *window) Hidden() bool       { return w.document.page.hidden }
func (w *window) Prerendering() bool { return w.document.page.prerendering }

func (w *window) ReadyState() string {
	return [...]string{parsing: "loading", interactive: "interactive", contentLoaded: "interactive", complete: "complete"}[w.document.phase]
}

func (w *window) Parsing() bool                { return w.document.phase == parsing }
func (w *window) CurrentScript() script.NodeID { return w.document.dom.ID(w.document.current) }
func (w *window) Write(text string) bool       { return w.document.write(text) }
func (w *window) KeepOrder(id script.NodeID) {
	w.document.element(w.document.dom.Node(id)).ordered = true
}

func (w *window) AllowsHandler(text string) bool {
	return !w.document.blocksInline(csp.ScriptAttribute, "", text)
}

// Unsupported notes that the page needs something which we lack.
func (w *window) Unsupported(what string) { w.document.scriptFailed(script.Failure{Text: what}) }

// After calls the hook "timer" with the number that it returns.
func (w *window) After(milliseconds float64) int {
	w.lastTimer++
	id := w.lastTimer
	w.timers[id] = w.document.after(time.Duration(milliseconds*float64(time.Millisecond)), func() {
		delete(w.timers, id)
		w.document.realm.Hook("timer", id)
	})
	return id
}

func (w *window) CancelTimer(id int) {
	if t := w.timers[id]; t != nil {
		delete(w.timers, id)
		w.document.page.timers.cancel(func(other *timer) bool { return other == t })
	}
}

func (w *window) Href() string    { return w.document.url.String() }
func (w *window) BaseURI() string { return w.document.baseOr(w.document.base).String() }

// Resolve returns "" for a reference that is invalid.
func (w *window) Resolve(ref string) string {
	if u := w.document.resolve(ref); u != nil {
		return u.String()
	}
	return ""
}

// ParseURL returns the parts of ref, which may be relative to base, or nothing if it is invalid.
func (*window) ParseURL(ref string, base ...string) map[string]string {
	u, err := weburl.Parse(ref)
	if len(base) > 0 {
		if u, err = weburl.Parse(base[0]); err == nil {
			u, err = u.Resolve(ref)
		}
	}
	if err != nil {
		return nil
	}
	return u.Parts()
}

func (*window) SetURLPart(href, part, value string) map[string]string {
	u, err := weburl.Parse(href)
	if err != nil {
		return nil
	}
	return u.With(part, value).Parts()
}

// ReplaceURL is for the history and for fragments. It reports false for another origin.
func (w *window) ReplaceURL(href string) bool {
	u, err := weburl.Parse(href)
	if err != nil || !u.Origin().Same(w.document.url.Origin()) {
		return false
	}
	w.document.url = u
	return true
}

func (w *window) Navigate(href string) { w.document.navigate(w.document.resolve(href), nil) }
func (w *window) Submit(href, form string) {
	w.document.navigate(w.document.resolve(href), append([]byte{}, form...))
}

func (w *window) SetCookie(line string) {
	w.document.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cookies{Cookies: &ipc.Cookies{Document: w.document.id, Value: &line}}})
}

func (w *window) Cookies() (all string) {
	w.document.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cookies{Cookies: &ipc.Cookies{Document: w.document.id}}})
	w.document.page.await(func(m *ipc.ToRenderer) (taken, done bool) {
		all = m.GetCookies().GetValue()
		return m.GetCookies() != nil, m.GetCookies() != nil
	})
	return all
}

func (w *window) MatchMedia(query string) bool { return w.document.page.viewport.Matches(query) }
func (*window) Supports(condition string) bool { return css.Supports(condition) }
func (*window) IsProperty(name string) bool    { return css.IsProperty(name) }

func (w *window) ComputedValue(id script.NodeID, name string) string {
	n := w.document.dom.Node(id)
	if !css.Keeps(name) {
		return ""
	}
	return w.document.recentStyles(n).Value(n, name)
}

// Place returns an element's top, width and height, or nothing if it is not displayed.
func (w *window) Place(id script.NodeID) []float64 {
	n := w.document.dom.Node(id)
	if at, shown := w.document.recentStyles(n).Place(n); shown {
		return []float64{at.Top, at.Width, at.Height}
	}
	return []float64{}
}

// Observe asks for the hook "rendered" after the next frame and each later one, or for no more.
func (w *window) Observe(on bool) {
	if w.document.observing = on; on {
		w.document.invalidate()
	}
}

// SetSheetText is for rules that are added through the CSS object model.
func (w *window) SetSheetText(id script.NodeID, text string) {
	w.document.element(w.document.dom.Node(id)).sheet = &stylesheet{text: text}
	w.document.sheetsChanged()
}

// AddSheet is for the font faces that scripts add.
func (w *window) AddSheet(text string) {
	w.document.scriptSheets = append(w.document.scriptSheets, &stylesheet{text: text + " "})
	w.document.sheetsChanged()
}

// AllowStyle exempts the text of a style attribute from the document's policies.
func (w *window) AllowStyle(text string) {
	if d := w.document; len(d.policies) > 0 {
		if d.scriptStyles == nil {
			d.scriptStyles = map[string]bool{}
		}
		d.scriptStyles[text] = true
	}
}

// FontURLs returns those of the faces that text needs in a font.
func (w *window) FontURLs(font, text string) []string {
	urls := []string{}
	for _, face := range w.document.styleIndex().FacesFor(font, text) {
		if u := w.document.resolveAgainst(face.Sources[0].Base, face.Sources[0].Ref); u != nil {
			urls = append(urls, u.String())
		}
	}
	return urls
}

// imageState describes an <img>.
type imageState struct {
	URL          string
	Complete, OK bool
}

func (w *window) Image(id script.NodeID) imageState {
	e := w.document.element(w.document.dom.Node(id))
	if e.resource == nil || e.dirty {
		return imageState{Complete: !e.dirty}
	}
	return imageState{e.resource.request.GetUrl(), e.resource.done, e.resource.ok()}
}

func (w *window) MakeBlobURL(kind string, data []byte) string {
	url := "blob:" + w.document.url.Origin().String() + "/" + strings.ToLower(rand.Text())
	w.document.blobs[url] = blob{kind, append([]byte(nil), data...)}
	return url
}

func (w *window) Encode(text string) script.Bytes       { return w.document.realm.Bytes([]byte(text)) }
func (*window) Decode(data []byte, label string) string { return charset.Text(data, label) }

// DecodeBase64 returns each byte as a character, after one that says whether the text was valid.
func (*window) DecodeBase64(text string) string {
	data, ok := dataurl.DecodeBase64(text)
	if !ok {
		return ""
	}
	return "+" + latin1(data)
}

func latin1(data []byte) string {
	var b strings.Builder
	for _, c := range data {
		b.WriteRune(rune(c))
	}
	return b.String()
}
