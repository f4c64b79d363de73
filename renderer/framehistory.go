package renderer

import (
	"slices"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// maxFrameEntries is as many as the browser keeps for a tab.
const maxFrameEntries = 50

// A frameHistory has the documents that one frame has fetched. The tab's history, which the browser keeps, has no part in it.
type frameHistory struct {
	entries []*weburl.URL
	current int
	arrival ipc.HistoryEntry_Arrival // at the current one
}

// visit is for a navigation to u.
func (h *frameHistory) visit(u *weburl.URL, replace bool) {
	h.arrival = ipc.HistoryEntry_ARRIVAL_NAVIGATE
	switch {
	case len(h.entries) == 0:
		h.entries = []*weburl.URL{u}
	case h.entries[h.current].String() == u.String():
		if replace {
			h.arrival = ipc.HistoryEntry_ARRIVAL_RELOAD
		}
	case replace:
		h.entries[h.current] = u
	default:
		kept := h.entries[max(h.current+2-maxFrameEntries, 0) : h.current+1]
		h.entries = append(slices.Clip(kept), u)
		h.current = len(kept)
	}
}

// traverse returns the URL that lies delta entries on, or nil if there is none.
func (h *frameHistory) traverse(delta int) *weburl.URL {
	target := h.current + delta
	if target < 0 || target >= len(h.entries) {
		return nil
	}
	h.current, h.arrival = target, ipc.HistoryEntry_ARRIVAL_BACK_FORWARD
	return h.entries[target]
}

// entry describes the current one to its document.
func (h *frameHistory) entry() *ipc.HistoryEntry {
	return &ipc.HistoryEntry{Index: uint32(h.current), Length: uint32(len(h.entries)), Arrival: h.arrival}
}
