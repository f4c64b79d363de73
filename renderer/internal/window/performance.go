package window

import (
	"strings"

	"github.com/forerun-project/forerun/ipc"
)

// A timingEntry is one of Navigation or Resource Timing. Its numbers count from the document's own start.
type timingEntry struct {
	Name, InitiatorType, NextHopProtocol string
	Numbers                              map[string]float64
}

// milestoneFields are the fields of Navigation Timing that the renderer knows itself.
var milestoneFields = map[string]ipc.Milestone_Kind{
	"domInteractive":             ipc.Milestone_KIND_INTERACTIVE,
	"domContentLoadedEventStart": ipc.Milestone_KIND_CONTENT_LOADED_START,
	"domContentLoadedEventEnd":   ipc.Milestone_KIND_CONTENT_LOADED_END,
	"domComplete":                ipc.Milestone_KIND_LOAD_START,
	"loadEventStart":             ipc.Milestone_KIND_LOAD_START,
	"loadEventEnd":               ipc.Milestone_KIND_LOAD_END,
}

func (w *Window) Now() float64 {
	env := w.parts.Env
	return env.Relative(env.Clock().Read())
}

// Timeline returns the entries after the first few, and never nil, which JavaScript would see as null.
func (w *Window) Timeline(from int) []timingEntry {
	entries := []timingEntry{}
	for _, t := range w.parts.Loader.Timeline()[from:] {
		entries = append(entries, w.entry(t.Request.GetUrl(), t.Request.GetInitiator(), t.Timing))
	}
	return entries
}

func (w *Window) NavigationEntry() timingEntry {
	env := w.parts.Env
	e := w.entry(env.Head.GetUrl(), "navigation", w.parts.Loader.NavigationTiming())
	e.Numbers["startTime"] = 0
	e.Numbers["activationStart"] = env.Page.ActivationStart()
	for name, kind := range milestoneFields {
		e.Numbers[name] = w.parts.Life.TimeOf(kind)
	}
	return e
}

func (w *Window) entry(name, initiator string, timing *ipc.Timing) timingEntry {
	e := timingEntry{name, initiator, timing.GetProtocol(), map[string]float64{}}
	for i, value := range timing.GetNumbers() {
		key := ipc.TimingNames[i]
		isMoment := strings.HasSuffix(key, "Start") || strings.HasSuffix(key, "End") || key == "startTime"
		if isMoment && value > 0 {
			value -= w.parts.Env.TimeOffset()
		}
		e.Numbers[key] = value
	}
	return e
}
