package netlog

import (
	"slices"
	"testing"
)

func TestObserverSeesEntriesUntilStopped(t *testing.T) {
	var log Log
	var seen []Event
	stop := log.Observe(func(e Entry) { seen = append(seen, e.Event) })
	log.Add(1, ResponseStarted{})
	stop()
	log.Add(1, ResponseStarted{})
	if !slices.Equal(seen, []Event{ResponseStarted{}}) {
		t.Errorf("saw %v", seen)
	}
}

func TestContextCarriesTheSource(t *testing.T) {
	var log Log
	source := log.NewSource()
	if got := log.SourceOf(WithSource(t.Context(), source)); got != source {
		t.Errorf("got %d, want %d", got, source)
	}
	if got := log.SourceOf(t.Context()); got <= source {
		t.Errorf("a bare context got the old source %d", got)
	}
}
