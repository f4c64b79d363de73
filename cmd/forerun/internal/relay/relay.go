// Package relay carries another program's connections and datagrams on through a dialer, such as that of a modelled link.
package relay

import (
	"context"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/forerun-project/forerun/net/shaper"
)

const (
	maxDatagram = 64 << 10

	// answerTimeout is longer than any resolver waits.
	answerTimeout = 10 * time.Second
)

// A Relay owns the sockets that it is given. It is safe for concurrent use.
type Relay struct {
	open    context.Context
	end     context.CancelFunc
	running sync.WaitGroup
}

// New returns a relay, which the caller must close.
func New() *Relay {
	r := new(Relay)
	r.open, r.end = context.WithCancel(context.Background())
	return r
}

// Close returns when all its sockets are closed.
func (r *Relay) Close() {
	r.end()
	r.running.Wait()
}

// with runs f in the background. It closes c when f has returned, or before that if the relay is closed.
func (r *Relay) with(c io.Closer, f func()) {
	r.running.Go(func() {
		defer c.Close()
		defer context.AfterFunc(r.open, func() { c.Close() })()
		f()
	})
}

// Streams joins each connection that ln accepts to one that dial makes for the address that the client has called.
// The client's own handshake has ended by then, so its first bytes wait for that of dial.
func (r *Relay) Streams(ln net.Listener, dial shaper.DialFunc) {
	r.with(ln, func() {
		for {
			client, err := ln.Accept()
			if err != nil {
				return
			}
			r.with(client, func() { r.join(client, dial) })
		}
	})
}

// join returns when either side has closed.
func (r *Relay) join(client net.Conn, dial shaper.DialFunc) {
	server, err := dial(r.open, "tcp", client.LocalAddr().String())
	if err != nil {
		return
	}
	r.with(server, func() { _, _ = io.Copy(server, client) })
	_, _ = io.Copy(client, server)
}

// Queries takes each datagram that socket gets to server, and brings one answer back.
func (r *Relay) Queries(socket net.PacketConn, dial shaper.DialFunc, server netip.AddrPort) {
	r.with(socket, func() {
		buffer := make([]byte, maxDatagram)
		for {
			n, client, err := socket.ReadFrom(buffer)
			if err != nil {
				return
			}
			conn, err := dial(r.open, "udp", server.String())
			if err != nil {
				continue
			}
			query := slices.Clone(buffer[:n])
			r.with(conn, func() {
				if answer, err := ask(conn, query); err == nil {
					_, _ = socket.WriteTo(answer, client) // a datagram may be lost
				}
			})
		}
	})
}

func ask(conn net.Conn, query []byte) ([]byte, error) {
	if err := conn.SetReadDeadline(time.Now().Add(answerTimeout)); err != nil {
		return nil, err
	}
	if _, err := conn.Write(query); err != nil {
		return nil, err
	}
	answer := make([]byte, maxDatagram)
	n, err := conn.Read(answer)
	return answer[:n], err
}

// Datagrams gives each client of socket a socket of its own from dial, for the address that it has called.
// socket listens on one port of many IPv4 addresses.
func (r *Relay) Datagrams(socket net.PacketConn, dial shaper.DialFunc) error {
	packets := ipv4.NewPacketConn(socket)
	if err := packets.SetControlMessage(ipv4.FlagDst, true); err != nil {
		socket.Close()
		return err
	}
	_, port, _ := net.SplitHostPort(socket.LocalAddr().String())
	r.with(socket, func() {
		servers := map[string]net.Conn{} // by their clients
		buffer := make([]byte, maxDatagram)
		for {
			n, control, client, err := packets.ReadFrom(buffer)
			if err != nil {
				return
			}
			server := servers[client.String()]
			if server == nil {
				if server, err = dial(r.open, "udp", net.JoinHostPort(control.Dst.String(), port)); err != nil {
					continue
				}
				servers[client.String()] = server
				r.with(server, func() { bringBack(server, packets, &ipv4.ControlMessage{Src: control.Dst}, client) })
			}
			_, _ = server.Write(buffer[:n]) // a datagram may be lost
		}
	})
	return nil
}

func bringBack(server net.Conn, packets *ipv4.PacketConn, from *ipv4.ControlMessage, client net.Addr) {
	buffer := make([]byte, maxDatagram)
	for {
		n, err := server.Read(buffer)
		if err != nil {
			return
		}
		_, _ = packets.WriteTo(buffer[:n], from, client)
	}
}
