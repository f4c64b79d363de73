package vclock

import (
	"hash/fnv"
	"math/rand/v2"
	"sync"
)

// Seeds derives all chance from one number. What one user gets does not depend on when it asks, or on who else has,
// so two variants of a page draw the same numbers. It is safe for concurrent use.
type Seeds struct {
	seed uint64

	mu    sync.Mutex
	asked map[uint64]uint64 // how often, by the hash of a name
}

// NewSeeds returns those that follow from seed.
func NewSeeds(seed uint64) *Seeds { return &Seeds{seed: seed, asked: map[uint64]uint64{}} }

// Random returns the next generator for the user of that name.
func (s *Seeds) Random(name string) *rand.Rand {
	hash := fnv.New64a()
	hash.Write([]byte(name))
	user := hash.Sum64()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked[user]++
	return rand.New(rand.NewPCG(s.seed, user+s.asked[user]))
}
