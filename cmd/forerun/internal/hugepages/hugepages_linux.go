package hugepages

import (
	"runtime"
	"syscall"
	"unsafe"
)

const hugePage, madvCollapse = 2 << 20, 25

func init() {
	if hugeOnRequest() {
		adviseHeap()
	}
}

// hugeOnRequest reports whether the system gives huge pages only to those who ask, which the runtime does not.
func hugeOnRequest() bool {
	fd, err := syscall.Open("/sys/kernel/mm/transparent_hugepage/enabled", syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer syscall.Close(fd)
	const want = "always [madvise]"
	var setting [len(want)]byte
	_, err = syscall.Read(fd, setting[:])
	return err == nil && string(setting[:]) == want
}

// adviseHeap spares a page load some thousands of page faults.
// Advice sticks only to memory that is mapped, so the heap takes a block, which it never touches, and frees it again.
func adviseHeap() {
	const size, chunk = 20 << 20, 4 << 20 // what an average page needs; by which the heap is mapped
	block := make([]byte, size)
	start := uintptr(unsafe.Pointer(&block[0]))
	from, to := start&^(chunk-1), (start+size+chunk-1)&^(chunk-1)
	advise(from, to-from, syscall.MADV_HUGEPAGE)
	advise(start&^(hugePage-1), hugePage, madvCollapse) // the page where the heap begins has small ones already
	runtime.KeepAlive(block)
	runtime.GC()
}

func advise(from, size, advice uintptr) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, from, size, advice) // it is only advice
}
