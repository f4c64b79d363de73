package parser

import (
	"io"
	"iter"
)

// A feed pushes text into code that wants to pull it from a Reader, as x/net/html does.
// That code runs as a coroutine: only during a push, and until it has used up the text.
type feed struct {
	text    string
	suspend func(struct{}) bool
	resume  func() (struct{}, bool)
	stop    func()
}

func newFeed(consume func(io.Reader)) *feed {
	f := new(feed)
	f.resume, f.stop = iter.Pull(func(suspend func(struct{}) bool) {
		f.suspend = suspend
		consume(f)
	})
	f.resume()
	return f
}

func (f *feed) Read(b []byte) (int, error) {
	for f.text == "" {
		if !f.suspend(struct{}{}) {
			return 0, io.EOF
		}
	}
	n := copy(b, f.text)
	f.text = f.text[n:]
	return n, nil
}

func (f *feed) push(text string) {
	f.text = text
	f.resume()
}

// end lets the consumer see the end of its input, and run to its own.
func (f *feed) end() { f.stop() }
