//go:build !linux

package netns

import (
	"errors"
	"net/netip"
	"os/exec"
)

// Init does nothing.
func Init() {}

// Check says that only Linux has namespaces.
func Check() error { return errors.New("only Linux has network namespaces") }

// Start fails.
func Start(*exec.Cmd, netip.Prefix) (Sockets, error) { return Sockets{}, Check() }
