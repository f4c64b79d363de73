//go:build !cgo

package sandbox

import "golang.org/x/sys/unix"

const clonePID = unix.CLONE_NEWPID
