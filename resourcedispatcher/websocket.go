package resourcedispatcher

import (
	"context"
	"errors"
	"net/http"

	"github.com/coder/websocket"
	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/stack"
)

const (
	protocolHeader = "Sec-Websocket-Protocol"

	// A socket is closed, as browsers do, if more than socketBacklog messages wait to be sent.
	socketBacklog    = 256
	maxSocketMessage = ipc.MaxFrame / 2
)

var errSocketBacklog = errors.New("the script sends faster than the socket can")

// socketHeaders keeps the subprotocols, which are all that a script may ask for.
func socketHeaders(m *ipc.Request) http.Header {
	header := http.Header{}
	for _, h := range m.GetHeaders() {
		if httpguts.ValidHeaderFieldName(string(h.GetValue())) {
			header.Add(protocolHeader, string(h.GetValue()))
		}
	}
	return header
}

// openSocket makes a WebSocket, whose URL has the scheme of its handshake. Only the handshake keeps the page busy.
func (f *ResourceMessageFilter) openSocket(id uint64, r *request) {
	page := r.client.page
	fetch := page.newFetch(r)
	fetch.outbox = make(chan *ipc.SocketMessage, socketBacklog)
	f.setDelivery(id, fetch)
	end := func(err error) {
		fetch.cancel(nil)
		f.setDelivery(id, nil)
		code := websocket.CloseStatus(err)
		f.sendEnd(page.ctx, &ipc.End{Request: id, Failed: code < 0, CloseCode: uint32(max(code, 0))})
	}
	page.Go(func() {
		conn, err := fetch.dialSocket()
		fetch.finish(0, err)
		if err != nil {
			end(err)
			return
		}
		head := &ipc.Head{Request: id, Status: http.StatusSwitchingProtocols, Headers: []*ipc.Header{{Name: protocolHeader, Value: []byte(conn.Subprotocol())}}}
		_ = f.channel.Send(page.ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Head{Head: head}})
		go fetch.writeSocket(conn)
		go func() { end(f.readSocket(page.ctx, id, conn)) }()
	})
}

func (f *fetch) dialSocket() (*websocket.Conn, error) {
	if err := f.ticket.wait(f.ctx); err != nil {
		return nil, err
	}
	h := firstHop(f.request)
	options, err := f.prepare(h)
	if err != nil {
		return nil, err
	}
	header := h.header()
	header.Del(protocolHeader)
	client := &http.Client{Transport: f.page.host.env.Stack, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	conn, _, err := websocket.Dial(stack.WithOptions(f.ctx, options), h.url.Public(), &websocket.DialOptions{ //nolint:bodyclose // the library does
		HTTPClient: client, HTTPHeader: header, Subprotocols: f.headers[protocolHeader],
	})
	return conn, err
}

func (f *fetch) sendOnSocket(m *ipc.SocketMessage) {
	select {
	case f.outbox <- m:
	default:
		f.cancel(errSocketBacklog)
	}
}

func (f *fetch) writeSocket(conn *websocket.Conn) {
	defer conn.Close(websocket.StatusNormalClosure, "")
	for {
		select {
		case m := <-f.outbox:
			kind := websocket.MessageBinary
			if m.GetText() {
				kind = websocket.MessageText
			}
			if conn.Write(f.page.ctx, kind, m.GetData()) != nil {
				return
			}
		case <-f.ctx.Done():
			if len(f.outbox) == 0 || f.page.ctx.Err() != nil { // a script's close comes after what it has sent
				return
			}
		}
	}
}

func (f *ResourceMessageFilter) readSocket(ctx context.Context, id uint64, conn *websocket.Conn) error {
	conn.SetReadLimit(maxSocketMessage)
	for {
		kind, data, err := conn.Read(ctx)
		if err == nil {
			m := &ipc.SocketMessage{Request: id, Data: data, Text: kind == websocket.MessageText}
			err = f.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_SocketMessage{SocketMessage: m}})
		}
		if err != nil {
			return err
		}
	}
}
