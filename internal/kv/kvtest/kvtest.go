// Package kvtest makes the files that a loss of power can leave.
package kvtest

import (
	"math/rand/v2"
	"os"
	"testing"
)

// pageSize is that of a disk's writes.
const pageSize = 4096

// A History is the states that a file has been in, the earliest first.
type History [][]byte

// Record adds the present state of the file at path.
func (h *History) Record(t testing.TB, path string) {
	t.Helper()
	state, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	*h = append(*h, state)
}

// Image returns a file whose pages are of different ages. Most are of one state, and a random share of them are of any.
// A page that its state did not have yet is zeros.
func (h History) Image(random *rand.Rand) []byte {
	image := make([]byte, len(h[len(h)-1]))
	usual := h[random.IntN(len(h))]
	share := []float64{0.01, 0.05, 0.3, 1}[random.IntN(4)]
	for at := 0; at < len(image); at += pageSize {
		state := usual
		if random.Float64() < share {
			state = h[random.IntN(len(h))]
		}
		if at < len(state) {
			copy(image[at:], state[at:min(at+pageSize, len(state))])
		}
	}
	return image
}

// Write puts an image at path.
func Write(t testing.TB, path string, image []byte) {
	t.Helper()
	if err := os.WriteFile(path, image, 0o600); err != nil {
		t.Fatal(err)
	}
}
