package eventloop

import (
	"testing"
	"time"

	"github.com/forerun-project/forerun/renderer/internal/clock"
)

// poll returns how many tasks, each of which queues the next, fit in a span of virtual time.
func poll(span time.Duration) (tasks int) {
	start := time.Unix(1, 0)
	loop := Loop{Clock: clock.NewVirtual(start, 1, 0)}
	scope := loop.NewScope()
	var again func()
	again = func() {
		tasks++
		scope.After(0, again)
	}
	again()
	for loop.TimerDueBy(start.Add(span)) {
		loop.FireTimer()
	}
	return tasks
}

func TestOnlyVeryLongChainsOfTasksAreSlowed(t *testing.T) {
	if tasks := poll(100 * time.Millisecond); tasks < freeChain {
		t.Errorf("100 ms hold only %d tasks", tasks)
	}
	if tasks := poll(10 * time.Second); tasks > 7000 {
		t.Errorf("10 s hold %d tasks", tasks)
	}
}
