package stack

import "sync"

// waitingTrips are the requests on a multiplexed connection that have no response yet. The zero value has none.
type waitingTrips struct {
	mu    sync.Mutex
	trips map[*trip]struct{}
}

func (w *waitingTrips) add(t *trip) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.trips == nil {
		w.trips = map[*trip]struct{}{}
	}
	w.trips[t] = struct{}{}
}

func (w *waitingTrips) remove(t *trip) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.trips, t)
}

func (w *waitingTrips) empty() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.trips) == 0
}

// all is an iterator. It holds the lock throughout, so none is added or removed meanwhile.
func (w *waitingTrips) all(yield func(*trip) bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for t := range w.trips {
		if !yield(t) {
			return
		}
	}
}
