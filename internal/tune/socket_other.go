//go:build !linux

package tune

import "net"

// Socket returns conn.
func Socket(conn net.Conn) net.Conn { return conn }
