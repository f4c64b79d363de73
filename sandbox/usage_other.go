//go:build !linux

package sandbox

import (
	"errors"
	"time"
)

// AvailableMemory is known only on Linux.
func AvailableMemory() int64 { return 0 }

// MemoryMeter measures only on Linux.
func MemoryMeter(int) func() int64 { return func() int64 { return 0 } }

// SetIdle has an effect only on Linux.
func SetIdle(int, bool) {}

// Idle fails.
func Idle(int) (bool, error) { return false, errors.ErrUnsupported }

// CPUTime is known only on Linux.
func CPUTime(int) (used time.Duration, known bool) { return 0, false }
