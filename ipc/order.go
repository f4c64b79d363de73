package ipc

import (
	"cmp"
	"math"
	"slices"
)

// maxJoinedData is the most of a body that [InFixedOrder] puts in one message.
const maxJoinedData = 8 * MaxData

// RequestOf returns the request that m is a part of the answer to, or 0.
func RequestOf(m *ToRenderer) uint64 {
	return m.GetHead().GetRequest() | m.GetData().GetRequest() | m.GetEnd().GetRequest() | m.GetSocketMessage().GetRequest()
}

// InFixedOrder undoes the races between the goroutines that have sent messages on the virtual clock. It may change them.
//
// Those of one instant are sorted by their requests, and the rest follow with pings last.
// The pieces of a body are joined, since where they were cut is chance too.
func InFixedOrder(messages []*ToRenderer) []*ToRenderer {
	slices.SortStableFunc(messages, func(a, b *ToRenderer) int {
		return cmp.Or(cmp.Compare(a.GetTime(), b.GetTime()), cmp.Compare(place(a), place(b)))
	})
	joined := messages[:0]
	for _, m := range messages {
		if len(joined) == 0 || !join(joined[len(joined)-1], m) {
			joined = append(joined, m)
		}
	}
	return joined
}

func place(m *ToRenderer) uint64 {
	if m.GetPing() != nil {
		return math.MaxUint64
	}
	return cmp.Or(RequestOf(m), m.GetCommit().GetHead().GetRequest(), math.MaxUint64-1)
}

// join moves as much of next's data to the end of m's as fits, and reports whether that was all.
func join(m, next *ToRenderer) bool {
	to, from := m.GetData(), next.GetData()
	if to == nil || from == nil || to.GetRequest() != from.GetRequest() || m.GetTime() != next.GetTime() {
		return false
	}
	n := min(len(from.GetBytes()), maxJoinedData-len(to.GetBytes()))
	to.Bytes = append(to.Bytes, from.GetBytes()[:n]...)
	from.Bytes = from.GetBytes()[n:]
	return len(from.GetBytes()) == 0
}
