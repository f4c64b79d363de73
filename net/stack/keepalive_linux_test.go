package stack

import (
	"context"
	"net"
	"testing"

	"golang.org/x/sys/unix"
)

func TestKeepAlivesAreOffOnMobile(t *testing.T) {
	for want, policy := range map[int]Policy{45: Modern(), 0: Modern().Mobile()} {
		dialled := make(chan *net.TCPConn, 1)
		s := serveLoopback(t, false, Config{Policy: policy, DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, network, address)
			dialled <- conn.(*net.TCPConn)
			return conn, err
		}}, say("a"))
		s.get(t.Context(), s.URL)
		raw, _ := (<-dialled).SyscallConn()
		var on, seconds int
		err := raw.Control(func(fd uintptr) {
			on, _ = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_KEEPALIVE)
			seconds, _ = unix.GetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_KEEPIDLE)
		})
		if err != nil || on*seconds != want {
			t.Errorf("keep-alives come after %d s, want %d (%v)", on*seconds, want, err)
		}
	}
}
