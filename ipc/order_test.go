package ipc

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
)

func TestFixedOrderForgetsHowSendersRaced(t *testing.T) {
	data := func(time int64, request uint64, size int) *ToRenderer {
		return &ToRenderer{Time: time, Message: &ToRenderer_Data{Data: &Data{Request: request, Bytes: bytes.Repeat([]byte{'x'}, size)}}}
	}
	end := func(request uint64) *ToRenderer {
		return &ToRenderer{Time: 1, Message: &ToRenderer_End{End: &End{Request: request}}}
	}
	ping := &ToRenderer{Time: 1, Message: &ToRenderer_Ping{Ping: new(Ping)}}
	stay := &ToRenderer{Time: 1, Message: &ToRenderer_Stay{Stay: new(Stay)}}
	want := []string{
		"*ipc.ToRenderer_Data 1 10", fmt.Sprint("*ipc.ToRenderer_Data 3 ", maxJoinedData), "*ipc.ToRenderer_Data 3 5", "*ipc.ToRenderer_End 3 0",
		"*ipc.ToRenderer_Stay 0 0", "*ipc.ToRenderer_Ping 0 0", "*ipc.ToRenderer_Data 1 7",
	}
	for _, raced := range [][]*ToRenderer{
		{data(1, 1, 10), data(1, 3, maxJoinedData-1), data(1, 3, 6), end(3), stay, ping, data(2, 1, 7)},
		{ping, data(1, 3, 5), data(1, 1, 4), stay, data(1, 3, maxJoinedData), end(3), data(1, 1, 6), data(2, 1, 7)},
	} {
		var got []string
		for _, m := range InFixedOrder(raced) {
			got = append(got, fmt.Sprintf("%T %d %d", m.GetMessage(), RequestOf(m), len(m.GetData().GetBytes())))
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
	}
}
