package vclock

import "time"

// After is time.After for a duration that may have passed already, as one until some deadline may.
//
// In a bubble, Go fires such a timer on its caller's thread, with the one context of the race detector that all the
// bubble's timers share. Two threads that do so at once crash the detector (https://go.dev/issue/78156). So this makes no timer then.
func After(d time.Duration) <-chan time.Time {
	if d > 0 {
		return time.After(d)
	}
	now := make(chan time.Time, 1)
	now <- time.Now()
	return now
}
