package lab

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
)

// A recorder notes whose cdn.frame each write is, and counts it as the server's socket would.
type recorder struct {
	http.ResponseWriter
	line  *line
	order *[]byte
}

func (r recorder) Write(b []byte) (int, error) {
	r.line.update(func() { r.line.backlog, *r.order = r.line.backlog+len(b), append(*r.order, b[0]) })
	return len(b), nil
}

func TestResponsesGoByUrgency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ls, order := &lines{byAddr: map[string]*line{}}, []byte{}
		l := ls.of("client")
		l.paced, l.backlog = true, cdn.frame
		for i, priority := range []string{"i", "u=3, i", "u=1", "u=1", "u=0"} {
			w := ls.writer(recorder{httptest.NewRecorder(), l, &order}, &http.Request{RemoteAddr: "client", Header: http.Header{"Priority": {priority}}}, ls.newSerial(), cdn)
			go func() { _, _ = w.Write(bytes.Repeat([]byte{"abcde"[i]}, 2*cdn.frame)) }()
			synctest.Wait()
		}
		for range 10 {
			clientEnd{line: l}.Taken(cdn.frame)
			synctest.Wait()
		}
		if string(order) != "eeccddabab" {
			t.Errorf("got %s", order)
		}
	})
}

func TestPlainServerFillsItsSocketAndThenGoesRound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ls, order := &lines{byAddr: map[string]*line{}}, []byte{}
		l := ls.of("client")
		l.paced = true
		clientEnd{line: l}.Window(plainServer.frame)
		for i, priority := range []string{"u=5", "u=5", "u=0"} {
			r := &http.Request{RemoteAddr: "client", Header: http.Header{"Priority": {priority}}}
			w := ls.writer(recorder{httptest.NewRecorder(), l, &order}, r, ls.newSerial(), plainServer)
			go func() { _, _ = w.Write(bytes.Repeat([]byte{"abc"[i]}, 4*plainServer.frame)) }()
			synctest.Wait()
		}
		for range 7 {
			clientEnd{line: l}.Taken(plainServer.frame)
			synctest.Wait()
		}
		if string(order) != "aaaabbcbcbcc" {
			t.Errorf("got %s", order)
		}
	})
}
