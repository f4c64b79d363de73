package tune

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"syscall"
	"testing"
	"time"
)

func pair(t *testing.T) (ours net.Conn, theirs *net.TCPConn) {
	Process()
	ln, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer ln.Close()
	plain, err := net.Dial("tcp", ln.Addr().String())
	if err == nil {
		theirs, err = ln.AcceptTCP()
	}
	ours = Socket(plain)
	if err != nil || ours == plain {
		t.Fatal("there is no tuned socket:", err)
	}
	t.Cleanup(func() { _ = errors.Join(ours.Close(), theirs.Close()) })
	return ours, theirs
}

func TestSocketCarriesMoreThanItsBuffers(t *testing.T) {
	ours, theirs := pair(t)
	sent := make([]byte, 16<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	go func() { _, _ = ours.Write(sent) }()
	go func() {
		_, _ = io.CopyN(theirs, theirs, int64(len(sent)))
		theirs.Close()
	}()
	if echoed, err := io.ReadAll(ours); err != nil || !bytes.Equal(echoed, sent) {
		t.Errorf("%d bytes came back, and %v", len(echoed), err)
	}
}

func TestSocketFailsAsAPlainOneDoes(t *testing.T) {
	for want, cause := range map[error]func(ours net.Conn, theirs *net.TCPConn) error{
		os.ErrDeadlineExceeded: func(ours net.Conn, _ *net.TCPConn) error { return ours.SetReadDeadline(time.Now()) },
		net.ErrClosed:          func(ours net.Conn, _ *net.TCPConn) error { return ours.Close() },
		syscall.ECONNRESET:     func(_ net.Conn, theirs *net.TCPConn) error { return errors.Join(theirs.SetLinger(0), theirs.Close()) },
	} {
		ours, theirs := pair(t)
		if err := cause(ours, theirs); err != nil {
			t.Fatal(err)
		}
		_, err := ours.Read(make([]byte, 1))
		if op, ok := errors.AsType[*net.OpError](err); !ok || op.Op != "read" || !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
