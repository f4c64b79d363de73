//go:build linux

package relay

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// dialEcho connects to a server in memory, which answers each message with the address that was dialled and that message.
func dialEcho(_ context.Context, network, address string) (net.Conn, error) {
	client, server := net.Pipe()
	go func() {
		buffer := make([]byte, 100)
		for n, err := server.Read(buffer); err == nil; n, err = server.Read(buffer) {
			fmt.Fprintf(server, "%s %s %s", network, address, buffer[:n])
		}
	}()
	return client, nil
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantAnswer(t *testing.T, conn net.Conn, message, want string) {
	t.Helper()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	must(io.WriteString(conn, message))
	answer := make([]byte, 100)
	if n, err := conn.Read(answer); string(answer[:n]) != want {
		t.Errorf("got %q and %v, want %q", answer[:n], err, want)
	}
}

func TestStreamsGoWhereTheClientHasCalledUntilTheRelayCloses(t *testing.T) {
	r, ln := New(), must(net.Listen("tcp", "127.0.0.1:0"))
	r.Streams(ln, dialEcho)
	client := must(net.Dial("tcp", ln.Addr().String()))
	defer client.Close()
	wantAnswer(t, client, "hello", fmt.Sprintf("tcp %s hello", ln.Addr()))

	r.Close()

	if _, err := client.Read(make([]byte, 1)); err != io.EOF { //nolint:errorlint // it is never wrapped
		t.Errorf("the client reads %v", err)
	}
}

func TestQueriesGoToTheirServer(t *testing.T) {
	r, socket := New(), must(net.ListenPacket("udp4", "127.0.0.1:0"))
	defer r.Close()
	r.Queries(socket, dialEcho, netip.MustParseAddrPort("192.0.2.1:53"))
	client := must(net.Dial("udp", socket.LocalAddr().String()))
	defer client.Close()
	wantAnswer(t, client, "one", "udp 192.0.2.1:53 one")
	wantAnswer(t, client, "two", "udp 192.0.2.1:53 two")
}

func TestDatagramsComeBackFromTheAddressThatWasCalled(t *testing.T) {
	r, socket := New(), must(net.ListenPacket("udp4", "0.0.0.0:0"))
	defer r.Close()
	if err := r.Datagrams(socket, dialEcho); err != nil {
		t.Fatal(err)
	}
	for _, host := range []string{"127.0.0.2", "127.0.0.3"} {
		address := net.JoinHostPort(host, fmt.Sprint(socket.LocalAddr().(*net.UDPAddr).Port))
		client := must(net.Dial("udp", address)) // which takes nothing from another
		wantAnswer(t, client, "one", "udp "+address+" one")
		wantAnswer(t, client, "two", "udp "+address+" two")
		client.Close()
	}
}
