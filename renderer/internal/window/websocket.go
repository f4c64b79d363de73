package window

import (
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/script"
)

// A socketEvent is what the hook "socket" is told of.
type socketEvent int

const (
	socketOpened socketEvent = iota
	socketText
	socketBinary
	socketFailed
	socketClosed
)

// OpenSocket takes the http or https form of a WebSocket's URL. The hook "socket" gets the number
// that it returns, a kind of event and a close code, and finds what came with it in SocketData.
func (w *Window) OpenSocket(url string, protocols []string) int {
	request := &ipc.Request{Destination: ipc.Destination_DESTINATION_WEBSOCKET, Initiator: "websocket"}
	for _, protocol := range protocols {
		request.Headers = append(request.Headers, &ipc.Header{Value: []byte(protocol)})
	}
	tell := func(event socketEvent, data []byte, code uint32) {
		w.socketData = data
		w.realm().Hook("socket", int(request.GetId()), int(event), int(code))
	}
	w.parts.Loader.Request(w.parts.Env.Resolve(url), request, loader.Receiver{
		Head: func(head *ipc.Head) { tell(socketOpened, head.GetHeaders()[0].GetValue(), 0) },
		Message: func(m *ipc.SocketMessage) {
			if m.GetText() {
				tell(socketText, m.GetData(), 0)
			} else {
				tell(socketBinary, m.GetData(), 0)
			}
		},
		End: func(end *ipc.End) {
			if end.GetFailed() {
				tell(socketFailed, nil, end.GetCloseCode())
			} else {
				tell(socketClosed, nil, end.GetCloseCode())
			}
		},
	})
	return int(request.GetId())
}

func (w *Window) SocketData() script.Bytes { return w.realm().Bytes(w.socketData) }
func (w *Window) CloseSocket(id int)       { w.parts.Loader.Cancel(uint64(id)) }

func (w *Window) SendOnSocket(id int, data []byte, text bool) {
	m := &ipc.SocketMessage{Request: uint64(id), Data: data, Text: text}
	w.parts.Env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_SocketMessage{SocketMessage: m}})
}
