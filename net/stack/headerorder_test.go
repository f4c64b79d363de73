package stack

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

// sortedRequests returns what comes of 100 requests whose fields are shuffled by the seed, and whose bytes are cut anywhere.
func sortedRequests(t *testing.T, seed uint64, tableSize uint32) []byte {
	random := rand.New(rand.NewPCG(seed, 0))
	var sent, block, sorted bytes.Buffer
	sent.WriteString(http2.ClientPreface)
	framer, encoder := http2.NewFramer(&sent, nil), hpack.NewEncoder(&block)
	for i := range uint32(100) {
		fields := []hpack.HeaderField{{Name: ":path", Value: fmt.Sprint("/", i, strings.Repeat("q", int(i*i*3)))}}
		for _, n := range random.Perm(6) {
			fields = append(fields, hpack.HeaderField{Name: fmt.Sprint("x-", n), Value: strings.Repeat("v", 20*n)})
		}
		for _, f := range fields {
			_ = encoder.WriteField(f)
		}
		_ = framer.WriteHeaders(http2.HeadersFrameParam{StreamID: 2*i + 1, BlockFragment: block.Next(5)})
		_ = framer.WriteContinuation(2*i+1, true, block.Next(block.Len()))
		_ = framer.WriteData(2*i+1, true, []byte("body"))
	}
	sorter := newHeaderSorter(&sorted)
	sorter.tableSize.Store(tableSize)
	for sent.Len() > 0 {
		if _, err := sorter.Write(sent.Next(1 + random.IntN(200))); err != nil {
			t.Fatal(err)
		}
	}
	return sorted.Bytes()
}

func TestSortedHeadersLeaveNothingToChance(t *testing.T) {
	for _, tableSize := range []uint32{0, 300, initialTableSize} {
		sorted := sortedRequests(t, 1, tableSize)
		if !bytes.Equal(sorted, sortedRequests(t, 2, tableSize)) {
			t.Errorf("with a table of %d bytes, another order of fields gives other bytes", tableSize)
		}
		framer := http2.NewFramer(nil, bytes.NewReader(sorted[prefaceLength:]))
		framer.SetMaxReadFrameSize(initialMaxFrameSize)
		framer.ReadMetaHeaders = hpack.NewDecoder(tableSize, nil)
		for i := range 100 {
			frame, err := framer.ReadFrame()
			if err != nil {
				t.Fatal(err)
			}
			fields := frame.(*http2.MetaHeadersFrame).Fields
			inOrder := slices.IsSortedFunc(fields, func(a, b hpack.HeaderField) int { return strings.Compare(a.Name, b.Name) })
			if len(fields) != 7 || !inOrder || !strings.HasPrefix(fields[0].Value, fmt.Sprint("/", i)) {
				t.Fatalf("request %d has %.200v", i, fields)
			}
			if frame, err = framer.ReadFrame(); err != nil || string(frame.(*http2.DataFrame).Data()) != "body" {
				t.Fatalf("request %d is followed by %v, %v", i, frame, err)
			}
		}
	}
}
