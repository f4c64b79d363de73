//go:build !linux

package sandbox

import "os/exec"

// Supported reports whether this system has a sandbox.
const Supported = false

// Prepare does nothing here.
func Prepare(*exec.Cmd, bool) {}

// CloseInherited does nothing here.
func CloseInherited(int) {}

// DieWithParent does nothing here. A child still exits when its channel closes.
func DieWithParent() {}

// Confine returns [ErrUnavailable].
func Confine(uint64) ([]Layer, error) { return nil, ErrUnavailable }
