package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

// progressInterval is how often a log gets a line about work that takes long.
const progressInterval = 10 * time.Second

// A progress shows how much of some work is done: as a bar on a terminal, and otherwise in a line now and then.
// It is safe for concurrent use.
type progress struct {
	w          io.Writer
	isTerminal bool

	mu    sync.Mutex
	noun  string    // of what is counted
	drawn int       // the width of the bar that is showing
	last  time.Time // of a log's last line
}

// newProgress returns one on the standard error.
func newProgress(noun string) *progress {
	return &progress{w: os.Stderr, isTerminal: term.IsTerminal(int(os.Stderr.Fd())), noun: noun, last: time.Now()}
}

// rename is for work that goes on to another part.
func (p *progress) rename(noun string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.noun = noun
}

func (p *progress) show(done, planned int) {
	const width = 24
	p.mu.Lock()
	defer p.mu.Unlock()
	text := fmt.Sprintf("%d of %d %s", done, planned, p.noun)
	switch {
	case done >= planned:
		p.draw("")
	case p.isTerminal:
		p.draw(fmt.Sprintf("[%-*s] %s", width, strings.Repeat("#", width*done/planned), text))
	case done > 0 && time.Since(p.last) >= progressInterval:
		p.last = time.Now()
		fmt.Fprintln(p.w, "forerun:", text)
	}
}

// announce is for work that cannot be counted. Only a terminal shows it.
func (p *progress) announce(work string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.isTerminal {
		p.draw(work + "...")
	}
}

// clear must come before anything else is printed.
func (p *progress) clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.draw("")
}

// draw writes over the last bar, and leaves the cursor at the start of the line.
func (p *progress) draw(bar string) {
	if p.drawn > 0 || bar != "" {
		fmt.Fprintf(p.w, "\r%-*s\r", p.drawn, bar)
	}
	p.drawn = len(bar)
}
