// Package netns starts a program in a network of its own, whose only servers are in this process. It needs no privileges.
package netns

import "net"

// Sockets are the servers' ends of such a network: ports 80, 443 and 53.
type Sockets struct {
	HTTP, HTTPS net.Listener
	DNS         net.PacketConn
}
