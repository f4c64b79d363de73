package vclock

import "time"

// A Work is a unit of what a browser does. On the virtual clock work takes time by its count, never by a stopwatch.
type Work int

// The kinds of work.
const (
	DecompressedByte Work = iota
	DocumentByte
	StyleByte
	ScriptByte
	FunctionByte
	Call
	LoopTurn
	DOMOperation
	ElementRendered
	TextByteRendered
	FirstFrame
	Request
	Task
	Kinds
)

var nanoseconds = [Kinds]float64{
	DecompressedByte: 2,
	DocumentByte:     30,
	StyleByte:        15,
	ScriptByte:       15,
	FunctionByte:     100,
	Call:             30,
	LoopTurn:         10,
	DOMOperation:     300,
	ElementRendered:  20_000,
	TextByteRendered: 200,
	FirstFrame:       10e6,
	Request:          200_000,
	Task:             20_000,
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
