package virtual

import (
	"context"
	"errors"
	"math"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/net/stack"
)

func mustRun(t *testing.T, options Options, f func(context.Context, *Clock)) {
	t.Helper()
	err := Run(t.Context(), options, func(ctx context.Context, clock *Clock) error {
		f(ctx, clock)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestClockStartsAtItsDate(t *testing.T) {
	later := time.Date(2031, time.May, 4, 3, 2, 1, 0, time.UTC)
	for start, want := range map[time.Time]time.Time{{}: Epoch, later: later} {
		mustRun(t, Options{Start: start}, func(context.Context, *Clock) {
			if !time.Now().Equal(want) {
				t.Errorf("it is %v, want %v", time.Now(), want)
			}
		})
	}
}

func TestTurnsGoByStageAndIDAndTakeNoTime(t *testing.T) {
	mustRun(t, Options{}, func(_ context.Context, clock *Clock) {
		var order []uint64 // the turns guard it
		var all sync.WaitGroup
		for n := range uint64(100) {
			all.Go(func() {
				time.Sleep(time.Second)
				clock.Await([]vclock.Stage{vclock.Connect, vclock.Step}[n/50], n%50)
				order = append(order, n)
			})
		}
		all.Wait()
		if !slices.IsSorted(order) || len(order) != 100 || time.Since(Epoch) != time.Second {
			t.Errorf("after %v the order was %v", time.Since(Epoch), order)
		}
	})
}

func TestTimeStandsStillForWhatIsOutside(t *testing.T) {
	began := time.Now()
	mustRun(t, Options{}, func(_ context.Context, clock *Clock) {
		defer time.AfterFunc(time.Nanosecond, func() { t.Error("a timer has fired") }).Stop()
		var outside time.Time
		clock.Outside(func() {
			time.Sleep(time.Millisecond)
			outside = time.Now()
		})
		if outside.Before(began) || !time.Now().Equal(Epoch) {
			t.Errorf("it was %v outside, and is %v inside", outside, time.Now())
		}
	})
}

func TestContextEndsWithTheCallers(t *testing.T) {
	cause := errors.New("enough")
	outer, cancel := context.WithCancelCause(t.Context())
	err := Run(outer, Options{}, func(ctx context.Context, clock *Clock) error {
		clock.Outside(func() { cancel(cause) })
		clock.Await(vclock.Step, 0)
		return context.Cause(ctx)
	})
	if !errors.Is(err, cause) {
		t.Errorf("got %v", err)
	}
}

func TestDeadlockIsAnErrorAndALeakIsNot(t *testing.T) {
	err := Run(t.Context(), Options{}, func(context.Context, *Clock) error { select {} })
	if err == nil || !strings.Contains(err.Error(), "has stopped") {
		t.Errorf("got %v", err)
	}
	mustRun(t, Options{}, func(context.Context, *Clock) {
		go func() { select {} }()
	})
}

func TestCPUScalesWorkAndIsChecked(t *testing.T) {
	mustRun(t, Options{CPU: 4}, func(_ context.Context, clock *Clock) {
		if got, want := clock.Cost(vclock.Request, 3), time.Duration(12*vclock.Request.Nanoseconds()); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	})
	for _, cpu := range []float64{-1, math.NaN(), MaxCPU + 1} {
		if Run(t.Context(), Options{CPU: cpu}, nil) == nil {
			t.Errorf("%v is accepted", cpu)
		}
	}
}

func TestChanceFollowsTheSeedAndTheName(t *testing.T) {
	draw := func(seed uint64, names ...string) (last uint64) {
		mustRun(t, Options{Seed: seed}, func(_ context.Context, clock *Clock) {
			for _, name := range names {
				last = clock.Random(name).Uint64()
			}
		})
		return last
	}
	first := draw(1, "a")
	if draw(1, "b", "a") != first || draw(2, "a") == first || draw(1, "b") == first || draw(1, "a", "a") == first {
		t.Error("a user's numbers must depend on the seed, its name and how often it has asked, and on nothing else")
	}
}

func TestStackKeepsOffTheRealNetwork(t *testing.T) {
	mustRun(t, Options{}, func(_ context.Context, clock *Clock) {
		s := stack.New(stack.Config{Clock: clock})
		defer s.Close()
		for _, url := range []string{"http://127.0.0.1:4/", "http://a.test/"} {
			resp, err := (&http.Client{Transport: s}).Get(url)
			if err == nil {
				resp.Body.Close()
			}
			if err == nil || !strings.Contains(err.Error(), "cannot be reached on the virtual clock") {
				t.Errorf("%s gives %v", url, err)
			}
		}
	})
}

func TestClockEndsBeforeGosTimersDo(t *testing.T) {
	err := Run(t.Context(), Options{}, func(ctx context.Context, _ *Clock) error {
		select {
		case <-time.After(math.MaxInt64):
		case <-ctx.Done():
		}
		return nil
	})
	if !errors.Is(err, errEnd) {
		t.Errorf("got %v", err)
	}
}
