package vclock

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// With time.After in its place, this crashes under the race detector on two processors.
func TestManyGoroutinesMayWaitForWhatHasPassed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var waiting sync.WaitGroup
		for range 8 {
			waiting.Go(func() {
				for range 100_000 {
					<-After(0)
				}
				<-After(time.Second)
			})
		}
		waiting.Wait()
		if waited := time.Since(start); waited != time.Second {
			t.Errorf("they have waited for %v", waited)
		}
	})
}
