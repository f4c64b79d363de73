package kv

import "syscall"

// bootID names this run of the system, or is "" if that cannot be told.
func bootID() string {
	id, _ := syscall.Sysctl("kern.bootsessionuuid")
	return id
}
