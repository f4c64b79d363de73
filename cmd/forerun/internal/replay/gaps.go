package replay

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/net/stack"
)

// NoteGaps adds to a page's report where it has asked for more than the world has, and withdraws the verdicts that rest on that.
// The world may be nil.
func (w *World) NoteGaps(page *result.Page) {
	if w == nil {
		return
	}
	lacking := map[string]bool{}
	leadsOn := false // something is lacking that could have asked for more
	for _, r := range page.Requests() {
		w.noteSlowBody(page, r)
		match := w.match(r)
		if match == har.Exact || lacking[r.Name] {
			continue
		}
		note := result.Note{URL: r.Name, Text: "the recording lacks this URL; the same path with another query has answered"}
		if match == har.Lacking {
			note.Text = "the recording lacks this URL, so its request has failed"
			lacking[r.Name] = true
			leadsOn = leadsOn || !slices.Contains([]string{"image", "font", "audio", "video", "track"}, r.Destination)
		}
		if !slices.Contains(page.Notes, note) {
			page.Notes = append(page.Notes, note)
		}
	}
	for i := range page.Hints {
		switch h := &page.Hints[i]; {
		case h.Verdict == result.Failed && lacking[h.URL]:
			doubt(h, "the recording lacks its URL")
		case h.Verdict == result.Unused && leadsOn:
			doubt(h, h.Reason+", but the recording lacks something that might have")
		case w.keptOut(hostOf(h.URL), h.Reason):
			doubt(h, "its host is in no folder or recording, and so cannot be reached on the virtual clock")
		}
	}
}

// noteSlowBody is for a body that its server has held back. A recording cannot tell that from a slow network, and so leaves it out.
func (w *World) noteSlowBody(page *result.Page, r result.Resource) {
	const least = 500 * time.Millisecond
	if w.Recording == nil || r.Cache != "" || r.Error != "" || w.Folders[hostOf(r.Name)] != nil {
		return
	}
	recorded := w.Recording.Download(r.Name)
	replayed := time.Duration(float64(r.ResponseEnd-r.FinalResponseHeadersStart) * float64(time.Millisecond))
	if recorded-replayed >= least {
		text := fmt.Sprintf("its body took %.1f s to arrive when it was recorded, and %.1f s in the replay; "+
			"if its server sends it slowly, use --clock real", recorded.Seconds(), replayed.Seconds())
		page.Notes = append(page.Notes, result.Note{URL: r.Name, Text: text})
	}
}

func doubt(h *result.Hint, reason string) {
	h.Verdict = result.Unknown
	h.Reason = reason
	h.WastedBytes = 0
}

// match says how the recording has answered a request. One that was not the recording's to answer counts as exact.
func (w *World) match(r result.Resource) har.Match {
	host := hostOf(r.Name)
	asked := r.ResponseStatus != 0 && r.Cache == "" || w.keptOut(host, r.Error)
	if w.Recording == nil || host == "" || w.Folders[host] != nil || !asked {
		return har.Exact
	}
	return w.Recording.Match(r.Name)
}

// keptOut reports whether a failure is only that the world lacks a host. One that the user has ruled out does not count.
func (w *World) keptOut(host, failure string) bool {
	return strings.Contains(failure, stack.ErrOffline.Error()) && (w.Recorder == nil || w.Recorder.Reaches(host))
}
