//go:build unix

package ipc

import (
	"net"
	"os"
	"os/exec"
	"syscall"
)

// CanLaunch reports whether this system can hand a socket to a child.
const CanLaunch = true

// socketTo makes a socketpair, gives one end to cmd and returns the other.
func socketTo(cmd *exec.Cmd) (net.Conn, error) {
	syscall.ForkLock.RLock() // or another child could inherit it
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(fds[0])
		syscall.CloseOnExec(fds[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, os.NewSyscallError("socketpair", err)
	}
	cmd.ExtraFiles = append(cmd.ExtraFiles, os.NewFile(uintptr(fds[1]), "child"))
	return fileConn(os.NewFile(uintptr(fds[0]), "parent"))
}
