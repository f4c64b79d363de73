//go:build !darwin

package kv

import "os"

// bootID names this run of the system, or is "" if that cannot be told.
func bootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(id)
}
