//go:build !unix

package ipc

import (
	"errors"
	"net"
	"os/exec"
)

// CanLaunch reports whether this system can hand a socket to a child.
const CanLaunch = false

func socketTo(*exec.Cmd) (net.Conn, error) { return nil, errors.ErrUnsupported }
