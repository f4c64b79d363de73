package chromium

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/chromedp/cdproto"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/target"
	"github.com/chromedp/chromedp"
)

var errGone = errors.New("the browser has exited")

// devtools pairs calls with their answers. The sessions of chromedp itself belong to pages, and attaching to
// a page rather than to its tab switches prerendering off.
type devtools struct {
	conn *chromedp.PipeConn
	gone chan struct{}

	mu      sync.Mutex
	lastID  int64
	pending map[int64]chan *cdproto.Message
}

// read returns when the browser has closed its end. It passes on events one at a time.
func (d *devtools) read(event func(*cdproto.Message)) {
	defer close(d.gone)
	for {
		m := new(cdproto.Message)
		if d.conn.Read(context.Background(), m) != nil {
			return
		}
		d.mu.Lock()
		answer := d.pending[m.ID]
		delete(d.pending, m.ID)
		d.mu.Unlock()
		if answer != nil {
			answer <- m
		} else {
			event(m)
		}
	}
}

// call sends a command to a session, or to the browser itself if that is "".
func call[P, R any](ctx context.Context, d *devtools, session target.SessionID, command cdp.Command[P, R], params P) (result R, err error) {
	m := &cdproto.Message{SessionID: session, Method: cdproto.MethodType(command.Method)}
	answer := make(chan *cdproto.Message, 1)
	if m.Params, err = json.Marshal(params); err != nil {
		return result, err
	}
	d.mu.Lock()
	d.lastID++
	m.ID, d.pending[d.lastID] = d.lastID, answer
	d.mu.Unlock()
	if d.conn.Write(ctx, m) != nil {
		return result, errGone
	}
	select {
	case m = <-answer:
	case <-d.gone:
		return result, errGone
	case <-ctx.Done():
		return result, context.Cause(ctx)
	}
	if m.Error != nil {
		return result, fmt.Errorf("%s: %w", command.Method, m.Error)
	}
	return result, json.Unmarshal(m.Result, &result)
}

// do is call for a command whose result says nothing.
func do[P, R any](ctx context.Context, d *devtools, session target.SessionID, command cdp.Command[P, R], params P) error {
	_, err := call(ctx, d, session, command, params)
	return err
}
