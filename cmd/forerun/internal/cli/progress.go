package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// progressInterval is how often a log gets a line about work that takes long.
const progressInterval = 10 * time.Second

// progressTo returns a function that shows how many runs have ended: as a bar on a terminal, and otherwise in a line now and then.
func progressTo(w io.Writer) func(done, planned int) {
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return func(done, planned int) { drawProgress(w, done, planned) }
	}
	last := time.Now()
	return func(done, planned int) {
		if time.Since(last) >= progressInterval && done > 0 && done < planned {
			last = time.Now()
			fmt.Fprintf(w, "forerun: %d of %d runs\n", done, planned)
		}
	}
}

func drawProgress(w io.Writer, done, planned int) {
	const width = 24
	bar := fmt.Sprintf("[%-*s] %d of %d runs", width, strings.Repeat("#", width*done/planned), done, planned)
	if done == planned {
		bar = strings.Repeat(" ", len(bar))
	}
	fmt.Fprint(w, "\r", bar, "\r")
}
