// Package sandbox confines a process that is assumed to be taken over by what it reads.
//
// The parent calls [Prepare] on the command. The child calls [CloseInherited] first, and [Confine]
// before it looks at any untrusted byte. After that it can compute and use the descriptors that it has,
// and nothing else. Only Linux has a sandbox.
package sandbox

import "errors"

// A Layer is one mechanism of confinement.
type Layer string

// The layers. Seccomp alone keeps the promise above; the others stand behind it where the host allows them.
const (
	Namespaces Layer = "namespaces"
	Landlock   Layer = "landlock"
	Seccomp    Layer = "seccomp"
)

// ErrUnavailable means that seccomp could not be engaged.
var ErrUnavailable = errors.New("the sandbox cannot be engaged")
