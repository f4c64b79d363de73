package throttle

import (
	"net/url"
	"testing"
	"testing/synctest"
	"time"
)

var api = &url.URL{Scheme: "https", Host: "a.test", Path: "/api"}

func left(table *Table, u *url.URL) time.Duration {
	if err := table.Check(u); err != nil {
		return err.Left
	}
	return 0
}

func TestFourErrorsAreForgivenAndASuccessResets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := New(Config{NoJitter: true})
		for i, step := range []struct{ status, wantMS int }{
			{500, 0}, {502, 0}, {503, 0}, {599, 0}, {500, 700}, {500, 980}, {500, 1372}, {404, 0}, {500, 0},
		} {
			table.Record(api, step.status)
			left(table, api) // a rejection adds nothing
			got := left(table, api)
			if got != time.Duration(step.wantMS)*time.Millisecond {
				t.Errorf("after response %d: throttled for %v, want %d ms", i+1, got, step.wantMS)
			}
			time.Sleep(got)
		}
	})
}

func TestQueryIsIgnoredButNotThePath(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := New(Config{})
		for range 5 {
			table.Record(api, 500)
		}
		for raw, want := range map[string]bool{"https://A.test:443/api?n=2#x": true, "https://a.test/other": false, "http://a.test/api": false} {
			if u, _ := url.Parse(raw); (left(table, u) > 0) != want {
				t.Errorf("%s: throttled is %v", raw, !want)
			}
		}
	})
}

func TestJitterTakesOffUpToTwoFifths(t *testing.T) {
	lowest, highest := time.Hour, time.Duration(0)
	for range 1000 {
		d := New(DefaultConfig()).delay(1)
		lowest, highest = min(lowest, d), max(highest, d)
	}
	if ms := time.Millisecond; lowest < 420*ms || lowest > 450*ms || highest < 670*ms || highest > 700*ms {
		t.Errorf("delays ran from %v to %v, want 420 to 700 ms", lowest, highest)
	}
}

// A client retries as soon as it may against a server that stays down. At worst
// the server comes back just after a failure, and the whole delay is added downtime.
func TestFiguresOfTheChromiumArticle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table, start := New(Config{NoJitter: true}), time.Now()
		for {
			table.Record(api, 503)
			down, delay := time.Since(start), left(table, api)
			if added := float64(delay) / float64(down); down > 70*time.Second && added > 0.41 {
				t.Errorf("after %v down, back-off adds %.1f%%", down, 100*added)
			}
			if delay == 15*time.Minute {
				if down.Round(time.Minute) != 48*time.Minute {
					t.Errorf("the cap was reached after %v, want about 48 minutes", down)
				}
				return
			}
			time.Sleep(delay)
		}
	})
}
