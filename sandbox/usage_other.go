//go:build !linux

package sandbox

// AvailableMemory is known only on Linux.
func AvailableMemory() int64 { return 0 }

// MemoryMeter measures only on Linux.
func MemoryMeter(int) func() int64 { return func() int64 { return 0 } }

// SetIdle has an effect only on Linux.
func SetIdle(int, bool) {}
