package sandbox

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// kilobytes reads one line of a file in /proc, as bytes. It returns 0 if there is none.
func kilobytes(file, name string) int64 { return number(file, name) << 10 }

func number(file, name string) (n int64) {
	data, _ := os.ReadFile(file)
	_, rest, _ := strings.Cut(string(data), name)
	_, _ = fmt.Sscan(rest, &n)
	return n
}

// AvailableMemory returns how many bytes the machine or the container has to give, or 0 if that is not known.
func AvailableMemory() int64 {
	available := kilobytes("/proc/meminfo", "MemAvailable:")
	if limit := number("/sys/fs/cgroup/memory.max", ""); limit > 0 {
		return min(available, limit)
	}
	return available
}

// MemoryMeter returns a function that says how many bytes a process has taken. What it has allocated since now counts, even untouched.
func MemoryMeter(pid int) func() int64 {
	const threadStack = 8 << 20
	status := fmt.Sprintf("/proc/%d/status", pid)
	data, threads := kilobytes(status, "VmData:"), number(status, "Threads:")
	return func() int64 {
		allocated := kilobytes(status, "VmData:") - data - (number(status, "Threads:")-threads)*threadStack
		return max(allocated, kilobytes(status, "RssAnon:"))
	}
}

// SetIdle gives all threads of a process the lowest CPU priority from which there is a way back, or takes that way.
func SetIdle(pid int, idle bool) {
	attr := unix.SchedAttr{Policy: unix.SCHED_NORMAL, Nice: ownNice()}
	if idle && mayRaisePriority(attr.Nice) {
		attr.Policy, attr.Nice = unix.SCHED_IDLE, 19
	} else if idle {
		attr.Policy = unix.SCHED_BATCH
	}
	// A new thread takes after its maker, so this is done when a pass finds none that it has not seen.
	for seen, more := map[string]bool{}, true; more; {
		threads, _ := os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))
		more = false
		for _, thread := range threads {
			if tid, err := strconv.Atoi(thread.Name()); err == nil && !seen[thread.Name()] {
				seen[thread.Name()], more = true, true
				_ = unix.SchedSetAttr(tid, &attr, 0) // it may have ended
			}
		}
	}
}

// Idle reports whether a process has the priority that [SetIdle] gives.
func Idle(pid int) (bool, error) {
	attr, err := unix.SchedGetAttr(pid, 0)
	return err == nil && (attr.Policy == unix.SCHED_IDLE || attr.Policy == unix.SCHED_BATCH), err
}

func ownNice() int32 {
	inverted, err := unix.Getpriority(unix.PRIO_PROCESS, 0)
	if err != nil {
		return 0
	}
	return int32(20 - inverted)
}

func mayRaisePriority(toNice int32) bool {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NICE, &limit) == nil && limit.Cur >= uint64(20-toNice) {
		return true
	}
	// The capability counts only in the first user namespace, which alone maps all users.
	users, _ := os.ReadFile("/proc/self/uid_map")
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&(1<<unix.CAP_SYS_NICE) != 0 && strings.Contains(string(users), "4294967295")
}

// CPUTime returns how much of it a process has used. 0 stands for this process, which may be confined.
func CPUTime(pid int) (used time.Duration, known bool) {
	clock := int32(unix.CLOCK_PROCESS_CPUTIME_ID)
	if pid != 0 {
		const byScheduler = 2 // as clock_getcpuclockid has it
		clock = ^int32(pid)<<3 | byScheduler
	}
	var t unix.Timespec
	err := unix.ClockGettime(clock, &t)
	return time.Duration(t.Nano()), err == nil
}
