// Package netns starts a program in a network of its own, whose only servers are in this process. It needs no privileges.
package netns

import "net"

// Sockets are the servers' ends of such a network: TCP ports 80 and 443, and UDP ports 53 and 443.
type Sockets struct {
	HTTP, HTTPS net.Listener
	DNS, QUIC   net.PacketConn
}
