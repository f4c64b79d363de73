package conformance

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestExpectationsCountEvents(t *testing.T) {
	events := []Event{
		{Kind: kindStep, Target: "open https://a.test/"},
		{Kind: kindRequest, Target: "a.test/x.js?1", Fields: map[string]string{"priority": "u=4, i", "sec-purpose": "prefetch"}},
		{Kind: kindResponse, Target: "a.test/x.js?1"},
		{Kind: kindStep, Target: "click #go"},
		{Kind: kindRequest, Target: "a.test/x.js?2", Fields: map[string]string{"priority": "u=1"}},
		{Kind: kindRequest, Target: "b.test/y.js"},
	}
	for text, observed := range map[string]string{
		"request a.test/x.js twice":                             "",
		"request a.test/x.js once":                              "twice",
		"request a.test/x.js?2 once":                            "",
		"request */*.js at least 3 times":                       "",
		"request */*.js at most twice":                          "3 times",
		"request a.test/%78.js twice":                           "",
		"request b.test/y.js with !incremental":                 "it came over HTTP/1.1, which carries no priorities",
		"request a.test/x":                                      "never",
		"request a.test/x.js#3":                                 "never",
		"request a.test/x.js#1 with priority=u=4,i sec-purpose": "",
		"request a.test/x.js#2 with priority~u=1 !sec-purpose":  "",
		"request a.test/x.js#2 with sec-purpose priority=u=1":   "never; it came with !sec-purpose priority=u=1",
		"request a.test/x.js once before step click":            "",
		"request b.test/y.js before response a.test/x.js":       "never then, and once in all",
		"request */* twice after request a.test/x.js":           "",
		"request a.test/x.js before connect a.test":             "no connect a.test to go by",
	} {
		x, err := parseExpectation(1, text, strings.Fields(text), false)
		if err != nil {
			t.Fatal(text, err)
		}
		got := ""
		for _, f := range x.judge(events) {
			got += f.Observed
		}
		if got != observed {
			t.Errorf("%s: observed %q, want %q", text, got, observed)
		}
	}
}

func TestAwaitWantsQuietAndGivesUpInSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line, start := newTimeline(time.Second, time.Minute), time.Now()
		go func() {
			for range 3 {
				time.Sleep(900 * time.Millisecond)
				line.add(kindDNS, "a.test", nil)
			}
		}()
		if !line.await(t.Context(), func(events []Event) bool { return len(events) > 0 }) || time.Since(start) != 3700*time.Millisecond {
			t.Errorf("it returned after %v", time.Since(start))
		}
		start = time.Now()
		if line.await(t.Context(), func([]Event) bool { return false }) || time.Since(start) != time.Minute {
			t.Errorf("it gave up after %v", time.Since(start))
		}
	})
}

func TestRepeatedQueryCountsOnceInAStep(t *testing.T) {
	line := newTimeline(0, 0)
	for _, kind := range []Kind{kindDNS, kindDNS, kindStep, kindDNS} {
		line.addOnceInStep(kind, "a.test")
	}
	if events := line.all(); len(events) != 3 {
		t.Error(events)
	}
}
