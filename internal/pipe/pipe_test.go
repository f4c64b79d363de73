package pipe

import (
	"net"
	"testing"

	"golang.org/x/net/nettest"
)

func TestConnKeepsTheContractOfNetConn(t *testing.T) {
	nettest.TestConn(t, func() (c1, c2 net.Conn, stop func(), err error) {
		a, b, addr := New(4096), New(4096), &net.TCPAddr{}
		c1, c2 = &Conn{a, b, addr, addr}, &Conn{b, a, addr, addr}
		return c1, c2, func() { c1.Close(); c2.Close() }, nil
	})
}
