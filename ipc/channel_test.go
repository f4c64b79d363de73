package ipc

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func ping(serial uint64) *ToRenderer {
	return &ToRenderer{Message: &ToRenderer_Ping{Ping: &Ping{Serial: serial}}}
}

func TestSenderWaitsForASlowReceiver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		browser, renderer := Pair()
		defer browser.Close()
		defer renderer.Close()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		sent := uint64(0)
		for browser.Send(ctx, ping(sent)) == nil {
			sent++
			if sent > 3*SendQueue {
				t.Fatal("Send never blocks")
			}
		}
		for want := range sent {
			if m, err := renderer.Receive(); err != nil || m.GetPing().GetSerial() != want {
				t.Fatalf("got %v, %v; want serial %d", m, err, want)
			}
		}
	})
}

func TestFirstFilterThatWantsAMessageGetsIt(t *testing.T) {
	browser, renderer := Pair()
	defer browser.Close()
	defer renderer.Close()
	var got string
	multiplesOf := func(n uint64, name string) Filter[*ToRenderer] {
		return FilterFunc[*ToRenderer](func(m *ToRenderer) (bool, error) {
			taken := m.GetPing().GetSerial()%n == 0
			if taken {
				got += name
			}
			return taken, nil
		})
	}
	for _, serial := range []uint64{2, 3, 6, 7, 2} {
		_ = browser.Send(t.Context(), ping(serial))
	}
	if err := renderer.Serve(multiplesOf(2, "a"), multiplesOf(3, "b")); got != "aba" || !errors.Is(err, ErrViolation) {
		t.Errorf("got %q, %v; want aba, and a violation for the message that nobody took", got, err)
	}
}

func TestOversizedMessageIsNotSent(t *testing.T) {
	browser, renderer := Pair()
	defer browser.Close()
	defer renderer.Close()
	err := browser.Send(t.Context(), &ToRenderer{Message: &ToRenderer_Data{Data: &Data{Bytes: make([]byte, MaxFrame)}}})
	if err == nil || !strings.Contains(err.Error(), "over the limit") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyAFloodRunsOutOfCredit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		browser, renderer := Pair()
		defer browser.Close()
		defer renderer.Close()
		const weight = 100
		heavy := &ToBrowser{Message: &ToBrowser_SocketMessage{SocketMessage: &SocketMessage{Data: make([]byte, (weight-1)*bytesPerMessage)}}}
		pass := func() error {
			_ = renderer.Send(t.Context(), heavy)
			_, err := browser.Receive()
			return err
		}
		browser.credit.AllowN(time.Now(), messageBurst)
		time.Sleep(time.Second)
		for i := range messageRate / weight {
			if err := pass(); err != nil {
				t.Fatalf("message %d of a second's worth: %v", i, err)
			}
		}
		if err := pass(); !errors.Is(err, ErrViolation) || !strings.Contains(err.Error(), "a flood") {
			t.Errorf("one more gave %v, want a flood", err)
		}
	})
}

// recording is a connection whose peer has said all that it will.
type recording struct {
	net.Conn
	said io.Reader
}

func (r recording) Read(b []byte) (int, error) { return r.said.Read(b) }
func (recording) Close() error                 { return nil }

func serveBytes(data []byte) error {
	c := newChannel[*ToRenderer, *ToBrowser](recording{said: bytes.NewReader(data)})
	defer c.Close()
	return c.Serve(FilterFunc[*ToBrowser](func(m *ToBrowser) (bool, error) { return m.GetMessage() != nil, nil }))
}

var frames = map[string]struct {
	data string
	want error
}{
	"whole":     {"\x00\x00\x00\x02\x3a\x00", io.EOF},
	"torn":      {"\x00\x00\x00\x09\x3a", io.EOF},
	"empty":     {"\x00\x00\x00\x00", ErrViolation},
	"too large": {"\xff\xff\xff\xff", ErrViolation},
	"garbage":   {"\x00\x00\x00\x03\xff\xff\xff", ErrViolation},
}

func TestBadFramesAreViolations(t *testing.T) {
	for name, tt := range frames {
		if err := serveBytes([]byte(tt.data)); !errors.Is(err, tt.want) {
			t.Errorf("%s: got %v, want %v", name, err, tt.want)
		}
	}
}

func FuzzFrames(f *testing.F) {
	for _, tt := range frames {
		f.Add([]byte(tt.data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := serveBytes(data); !errors.Is(err, io.EOF) && !errors.Is(err, ErrViolation) {
			t.Errorf("got %v", err)
		}
	})
}
