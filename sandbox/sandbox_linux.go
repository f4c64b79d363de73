package sandbox

import (
	"fmt"
	"os"
	"os/exec"
	"runtime/debug"
	"strconv"
	"syscall"

	"github.com/landlock-lsm/go-landlock/landlock"
	ll "github.com/landlock-lsm/go-landlock/landlock/syscall"
	"golang.org/x/sys/unix"
)

// Supported reports whether this system has a sandbox.
const Supported = true

// Prepare gives cmd an environment with nothing of the user's, its own process group and, if asked, its own
// namespaces. Containers often deny those: cmd then fails to start, and the caller tries again without.
func Prepare(cmd *exec.Cmd, namespaces bool) {
	cmd.Env = append(cmd.Env,
		"GOMAXPROCS=2", "GODEBUG=containermaxprocs=0", // or the runtime would keep cgroup files open
		"MALLOC_ARENA_MAX=1", // or each thread of a build with cgo would reserve 64 MB of the cap
	)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if namespaces {
		// No user is mapped, so the child has no capabilities, even if the parent is root.
		cmd.SysProcAttr.Cloneflags = unix.CLONE_NEWUSER | unix.CLONE_NEWNET | unix.CLONE_NEWIPC | unix.CLONE_NEWUTS | clonePID

		// With a user namespace package syscall copies the browser's address space, in case the child has to wait
		// for a mapping. This one does not, and a copy would make the browser fault on all its pages again.
		cmd.SysProcAttr.Cloneflags |= unix.CLONE_VFORK | unix.CLONE_VM
	}
}

// CloseInherited closes standard input, and all descriptors above last that were open before this program began.
func CloseInherited(last int) {
	if null, err := unix.Open(os.DevNull, unix.O_RDONLY|unix.O_CLOEXEC, 0); err == nil {
		_ = unix.Dup3(null, 0, 0)
		unix.Close(null)
	} else {
		unix.Close(0)
	}
	entries, _ := os.ReadDir("/proc/self/fd") // the child was started through /proc
	for _, entry := range entries {
		fd, _ := strconv.Atoi(entry.Name())
		// Go opens everything with close-on-exec, and what came through exec has none.
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err == nil && fd > last && flags&unix.FD_CLOEXEC == 0 {
			unix.Close(fd)
		}
	}
}

// DieWithParent has the kernel kill this process when the thread that started it ends, even if this one is frozen.
func DieWithParent() { _ = unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0) }

// Confine locks down all threads of this process for good, lets it take at most memory more bytes,
// and returns the layers that it added.
func Confine(memory uint64) ([]Layer, error) {
	os.Clearenv()
	limits, err := resourceLimits(memory)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	var layers []Layer
	if abi, err := ll.LandlockGetABIVersion(); err == nil && abi > 0 && landlock.V6.BestEffort().Restrict() == nil {
		layers = append(layers, Landlock)
	}
	for resource, limit := range limits {
		var current unix.Rlimit
		if err = unix.Getrlimit(resource, &current); err == nil {
			limit = min(limit, current.Max)
			err = unix.Setrlimit(resource, &unix.Rlimit{Cur: limit, Max: limit})
		}
		if err != nil {
			return nil, fmt.Errorf("%w: resource limit %d: %w", ErrUnavailable, resource, err)
		}
	}
	debug.SetMemoryLimit(int64(memory / 4 * 3)) // collect harder before the cap bites
	if err := loadSeccomp(); err != nil {
		return nil, fmt.Errorf("%w: seccomp: %w", ErrUnavailable, err)
	}
	return append(layers, Seccomp), nil
}

// resourceLimits counts from what the process has now, since Go reserves a gigabyte of addresses that it never touches.
// The limit on addresses stops new mappings, and that on data stops the use of those reserves.
func resourceLimits(memory uint64) (map[int]uint64, error) {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return nil, err
	}
	var size, data, ignored uint64
	if _, err := fmt.Sscan(string(statm), &size, &ignored, &ignored, &ignored, &ignored, &data); err != nil {
		return nil, err
	}
	page := uint64(os.Getpagesize())
	return map[int]uint64{
		unix.RLIMIT_AS:     size*page + memory,
		unix.RLIMIT_DATA:   data*page + memory,
		unix.RLIMIT_NOFILE: 0,
		unix.RLIMIT_FSIZE:  0,
		unix.RLIMIT_CORE:   0,
	}, nil
}
