package sandbox

import (
	"os"
	"runtime"
	"slices"

	seccomp "github.com/elastic/go-seccomp-bpf"
	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/sys/unix"
)

// allowed is what the Go runtime, and the C library's threads beneath it, need to compute and to use open descriptors.
// A name that an architecture lacks is skipped.
var allowed = []string{
	"futex", "futex_time64", "epoll_pwait", "epoll_wait", "epoll_ctl", "nanosleep", "sched_yield",
	"read", "write", "writev", "close",
	"accept4", // go-plugin's listener, which has no name left to connect to
	"mmap", "mmap2", "munmap", "mprotect", "madvise", "brk",
	"clock_gettime", "clock_gettime64", "clock_nanosleep", "gettimeofday", "getrandom", "getrusage",
	"rt_sigaction", "rt_sigprocmask", "rt_sigreturn", "sigaltstack", "restart_syscall",
	"getpid", "gettid", "sched_getaffinity", "set_robust_list", "rseq", "exit", "exit_group",
	"clone", "tgkill", "clone3", // narrowed below
}

// loadSeccomp stacks several filters, and the kernel applies the strictest answer. Each test of an argument
// has a filter to itself, because the library's programs compare a rejected argument with the next call's number.
func loadSeccomp() error {
	info, err := arch.GetInfo("")
	if err != nil {
		return err
	}
	names := slices.DeleteFunc(slices.Clone(allowed), func(name string) bool {
		_, known := info.SyscallNames[name]
		return !known
	})
	deny := func(name string, when seccomp.Condition) seccomp.Policy {
		return seccomp.Policy{DefaultAction: seccomp.ActionAllow, Syscalls: []seccomp.SyscallGroup{{
			Action:             seccomp.ActionErrno,
			NamesWithCondtions: []seccomp.NameWithConditions{{Name: name, Conditions: []seccomp.Condition{when}}},
		}}}
	}
	for _, policy := range []seccomp.Policy{
		deny("clone", seccomp.Condition{Operation: seccomp.BitsNotSet, Value: unix.CLONE_THREAD}),
		deny("tgkill", seccomp.Condition{Operation: seccomp.NotEqual, Value: uint64(os.Getpid())}),
		// The arguments of clone3 lie in memory, out of a filter's sight. ENOSYS sends the C library back to clone.
		{DefaultAction: seccomp.ActionAllow, Syscalls: []seccomp.SyscallGroup{{Action: seccomp.ActionErrno | seccomp.Action(unix.ENOSYS), Names: []string{"clone3"}}}},
		{DefaultAction: seccomp.ActionErrno, Syscalls: []seccomp.SyscallGroup{{Action: seccomp.ActionAllow, Names: names}}},
	} {
		if err := load(policy); err != nil {
			return err
		}
	}
	return nil
}

func load(policy seccomp.Policy) error {
	// The flag that forbids new privileges belongs to a thread, and the filter must be loaded from that one.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	return seccomp.LoadFilter(seccomp.Filter{NoNewPrivs: true, Flag: seccomp.FilterFlagTSync, Policy: policy})
}
