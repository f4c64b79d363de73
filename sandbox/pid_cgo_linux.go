//go:build cgo

package sandbox

// With cgo, Landlock reaches all threads by way of /proc/PID/task, which in a new PID namespace
// is another process's. Landlock's scope and seccomp keep signals in without one.
const clonePID = 0
