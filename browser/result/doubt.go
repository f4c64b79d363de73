package result

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// maxDoubted bounds the URLs and the fonts that are kept for one page. Past it all are in doubt.
const maxDoubted = 10_000

// lackingEngines are the gaps that keep a page's own code from running. A page that only tests for WebAssembly has no dot after it.
var lackingEngines = []string{"SharedWorker", "WebAssembly."}

// doubts are the reasons why Chromium might use a hint that nothing has used here. The zero value has none.
type doubts struct {
	incomplete bool   // some script has not run to its end
	unrun      string // the first note on code of the page's that has not run

	gap     string            // the first that could have led anywhere
	gapsFor map[string]string // those that could have led only to certain resources, by their URLs and by their hosts

	fonts   map[string]bool // that some face names
	anyFont bool

	timers map[uint32]time.Duration // when the next is due, by document
}

func (d *doubts) add(note pagelog.Noted) {
	d.incomplete = d.incomplete || note.ScriptIncomplete
	isEngine := func(name string) bool { return strings.Contains(note.Text, name) }
	if d.unrun == "" && (note.ScriptIncomplete || note.Gap && slices.ContainsFunc(lackingEngines, isEngine)) {
		d.unrun = note.Text
	}
	if !note.Gap {
		return
	}
	reason := note.Text
	if note.URL != "" && note.Line > 0 {
		reason = fmt.Sprintf("%s (%s:%d)", note.Text, note.URL, note.Line)
	}
	unbounded := len(note.Resources) == 0 || len(d.gapsFor)+len(note.Resources) > maxDoubted
	if unbounded && d.gap == "" {
		d.gap = reason
	}
	if unbounded {
		return
	}
	if d.gapsFor == nil {
		d.gapsFor = map[string]string{}
	}
	for _, resource := range note.Resources {
		if u, err := weburl.Parse(resource); err == nil {
			d.gapsFor[u.Public()], d.gapsFor[u.Origin().Host] = reason, reason
		}
	}
}

func (d *doubts) nameFonts(event pagelog.FontsNamed) {
	d.anyFont = d.anyFont || event.Any || len(d.fonts)+len(event.URLs) > maxDoubted
	if d.anyFont {
		return
	}
	if d.fonts == nil {
		d.fonts = map[string]bool{}
	}
	for _, url := range event.URLs {
		d.fonts[url] = true
	}
}

func (d *doubts) setTimer(event pagelog.TimerPending) {
	if d.timers == nil {
		d.timers = map[uint32]time.Duration{}
	}
	d.timers[event.Document] = event.Due
	if event.Due == 0 {
		delete(d.timers, event.Document)
	}
}

// nextTimer returns 0 if none is pending.
func (d *doubts) nextTimer() time.Duration {
	if len(d.timers) == 0 {
		return 0
	}
	return slices.Min(slices.Collect(maps.Values(d.timers)))
}

func timerMight(due time.Duration) string {
	return fmt.Sprintf("a timer that is due at %.1f s might change that; --linger waits for it", due.Seconds())
}

// about returns why an idle hint might be used in Chromium, or "" if there is no reason to think so.
func (d *doubts) about(h *hint) string {
	subject := h.Origin.Host
	if h.fetch != nil {
		subject = h.fetch.URL
	}
	switch unnamedFont := h.As == "font" && !d.anyFont && !d.fonts[subject]; {
	case d.incomplete:
		return "a script that might have did not run to its end"
	case d.gapsFor[subject] != "":
		return d.gapsFor[subject]
	case unnamedFont:
		return ""
	case d.gap == "" && d.nextTimer() > 0:
		return timerMight(d.nextTimer())
	}
	return d.gap
}
