package cli

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestBarLeavesNothingBehind(t *testing.T) {
	var out strings.Builder
	p := &progress{w: &out, isTerminal: true, noun: "loads"}
	p.show(10, 40)
	p.clear()
	p.clear()
	const bar = "[######                  ] 10 of 40 loads"
	if want := "\r" + bar + "\r\r" + strings.Repeat(" ", len(bar)) + "\r"; out.String() != want {
		t.Errorf("got %q", out.String())
	}
}

func TestLogGetsALineNowAndThen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		p := &progress{w: &out, noun: "runs", last: time.Now()}
		for done := range 26 {
			p.show(done, 25)
			time.Sleep(time.Second)
		}
		if want := "forerun: 10 of 25 runs\nforerun: 20 of 25 runs\n"; out.String() != want {
			t.Errorf("got %q", out.String())
		}
	})
}
