package vclock

import "time"

// A Work is a unit of what a browser does. On the virtual clock work takes time by its count, never by a stopwatch.
type Work int

// The kinds of work.
const (
	DecompressedByte  Work = iota // of a body, as it comes out
	Commit                        // of a page to its renderer
	DocumentByte                  // that is parsed
	StyleByte                     // that is parsed
	ScriptByte                    // that is taken in. V8 parses them on another thread while they arrive
	FunctionByte                  // of a function that is called for the first time, and so compiled and run cold
	Call                          // of a script's function
	LoopTurn                      // in a script
	DOMOperation                  // a call from the platform's JavaScript to the tree
	FirstFrame                    // of a page
	ElementRendered               // that a frame has and the one before did not: its style, layout and paint
	TextByteRendered              // likewise
	StyleByteRendered             // of the rules that are new to a frame, and so indexed and matched
	Request                       // that a renderer makes
	Task                          // a timer, or a message about a request
	Presentation                  // of a frame, from its paint until it is on the screen
)

// nanoseconds is the model: what each unit takes Chromium. It is the same for all sites. docs/clock.md has the method.
var nanoseconds = [...]float64{
	DecompressedByte:  12,
	Commit:            25_000_000,
	DocumentByte:      90,
	StyleByte:         24,
	ScriptByte:        2,
	FunctionByte:      310,
	Call:              23,
	LoopTurn:          15,
	DOMOperation:      230,
	FirstFrame:        15_000_000,
	ElementRendered:   73_000,
	TextByteRendered:  170,
	StyleByteRendered: 245,
	Request:           400_000,
	Task:              30_000,
	Presentation:      16_000_000,
}

// Nanoseconds returns what one unit takes on the model's processor.
func (w Work) Nanoseconds() float64 { return nanoseconds[w] }

// Cost returns how long some work takes.
func (c *Clock) Cost(w Work, count int) time.Duration {
	if c == nil {
		return 0
	}
	return time.Duration(w.Nanoseconds() * float64(count) * c.cpu)
}
