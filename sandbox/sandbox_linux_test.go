package sandbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	seccomp "github.com/elastic/go-seccomp-bpf"
	"golang.org/x/sys/unix"
)

// The test binary plays three parts: the test, a parent with the host's restrictions and the user's identity,
// and that parent's child, which reports what it can still do.
func TestMain(m *testing.M) {
	var err error
	switch os.Args[0] {
	case "parent":
		err = playParent(os.Args[1], os.Args[2])
	case "child":
		err = playChild(os.Args[1], os.Args[2])
	default:
		os.Exit(m.Run())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

type findings struct {
	Layers []Layer
	Able   []string
}

func playParent(host, mode string) error {
	denied := map[string]seccomp.SyscallGroup{
		"no namespaces": {NamesWithCondtions: []seccomp.NameWithConditions{{Name: "clone", Conditions: []seccomp.Condition{{Operation: seccomp.BitsSet, Value: unix.CLONE_NEWUSER}}}}},
		"no landlock":   {Names: []string{"landlock_create_ruleset"}},
		"no seccomp":    {Names: []string{"seccomp"}},
	}
	for name := range strings.SplitSeq(host, ", ") {
		if group, ok := denied[name]; ok {
			group.Action = seccomp.ActionErrno
			if err := load(seccomp.Policy{DefaultAction: seccomp.ActionAllow, Syscalls: []seccomp.SyscallGroup{group}}); err != nil {
				return err
			}
		}
	}
	// As a careless shell would leave it.
	leaked, err := unix.Open("/proc/self/exe", unix.O_RDONLY, 0)
	if err != nil {
		return err
	}
	if err := unix.Dup3(leaked, leakedFD, 0); err != nil {
		return err
	}
	_ = unix.Prctl(unix.PR_SET_PTRACER, ^uintptr(0), 0, 0, 0) // so that Yama is not what stops the child

	for _, namespaces := range []bool{mode != "free", false} {
		cmd := &exec.Cmd{Path: "/proc/self/exe", Args: []string{"child", mode, strconv.Itoa(os.Getpid())}, Stdout: os.Stdout, Stderr: os.Stderr}
		cmd.Env = os.Environ()
		Prepare(cmd, namespaces)
		if err = cmd.Start(); err == nil {
			defer fmt.Println(namespaces)
			return cmd.Wait()
		}
	}
	return err
}

const (
	leakedFD  = 50
	memoryCap = 1 << 30
)

func playChild(mode, parentID string) (err error) {
	parent, _ := strconv.Atoi(parentID)
	var found findings
	if mode != "free" {
		CloseInherited(2)
		if found.Layers, err = Confine(memoryCap); err != nil {
			return err
		}
	}
	second := func(_ int, err error) error { return err }
	for name, attempt := range map[string]func() error{
		"open a file":   func() error { return second(unix.Open("/proc/self/exe", unix.O_RDONLY, 0)) },
		"stat a file":   func() error { return unix.Stat("/", new(unix.Stat_t)) },
		"make a socket": func() error { return second(unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)) },
		"read a leak":   func() error { return second(unix.Read(leakedFD, make([]byte, 1))) },
		"fork":          func() error { return second(syscall.ForkExec("/proc/self/exe", []string{"x", "-test.run=^$"}, nil)) },
		"exec":          func() error { return except(unix.Exec("/no/such/program", nil, nil), unix.ENOENT) },
		"signal parent": func() error { return unix.Kill(parent, 0) },
		"tgkill parent": func() error { return unix.Tgkill(parent, parent, 0) },
		"trace parent":  func() error { return unix.PtraceSeize(parent) },
		"raise limits":  func() error { return unix.Setrlimit(unix.RLIMIT_CORE, &unix.Rlimit{}) },
		"pass the cap": func() error {
			_, err := unix.Mmap(-1, 0, 2*memoryCap-1, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_ANON|unix.MAP_NORESERVE)
			return err
		},
		"read the environment": func() error {
			if len(os.Environ()) == 0 {
				return os.ErrNotExist
			}
			return nil
		},
	} {
		if attempt() == nil {
			found.Able = append(found.Able, name)
		}
	}

	// It must still be able to work: start threads, allocate and collect.
	var started, release sync.WaitGroup
	release.Add(1)
	for range 8 {
		started.Add(1)
		go func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			runtime.KeepAlive(make([]byte, 8<<20))
			started.Done()
			release.Wait()
		}()
	}
	started.Wait()
	release.Done()
	runtime.GC()
	return json.NewEncoder(os.Stdout).Encode(found)
}

func except(err, expected error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}

// probe runs a parent and its child, as nobody if asked.
func probe(t *testing.T, asNobody bool, host, mode string) (found findings, namespaces bool, err error) {
	t.Helper()
	cmd := &exec.Cmd{Path: "/proc/self/exe", Args: []string{"parent", host, mode}, Dir: "/", Env: []string{"GORACE=atexit_sleep_ms=0"}}
	if asNobody {
		cmd.Path, cmd.SysProcAttr = publicCopy(t), &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	out, err := cmd.CombinedOutput()
	if err != nil {
		return found, false, fmt.Errorf("%w: %s", err, out)
	}
	decoder := json.NewDecoder(strings.NewReader(string(out)))
	err = errors.Join(decoder.Decode(&found), decoder.Decode(&namespaces))
	return found, namespaces, err
}

// publicCopy puts the test binary where any user can run it.
func publicCopy(t *testing.T) string {
	dir, err := os.MkdirTemp("", "sandbox") //nolint:usetesting // TempDir's parent is private
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	name := filepath.Join(dir, "test")
	binary, err := os.ReadFile("/proc/self/exe")
	if err := errors.Join(err, os.Chmod(dir, 0o755), os.WriteFile(name, binary, 0o755)); err != nil {
		t.Fatal(err)
	}
	return name
}

func TestConfinedChildCanOnlyCompute(t *testing.T) {
	for _, user := range []string{"root", "ordinary user"} {
		for _, host := range []string{"this host", "no namespaces", "no namespaces, no landlock"} {
			t.Run(user+", "+host, func(t *testing.T) {
				if user == "root" && os.Geteuid() != 0 {
					t.Skip("needs root")
				}
				found, namespaces, err := probe(t, user != "root" && os.Geteuid() == 0, host, "confined")
				if err != nil {
					t.Fatal(err)
				}
				t.Logf("layers %v, namespaces %v", found.Layers, namespaces)
				if len(found.Able) > 0 || !slices.Contains(found.Layers, Seccomp) {
					t.Errorf("under %v the child can still: %s", found.Layers, strings.Join(found.Able, ", "))
				}
				if namespaces && host != "this host" || slices.Contains(found.Layers, Landlock) && strings.Contains(host, "landlock") {
					t.Error("a layer that the host denies is claimed")
				}
			})
		}
	}
}

// The control: the probes succeed where nothing stops them.
func TestFreeChildCanDoItAll(t *testing.T) {
	found, _, err := probe(t, false, "this host", "free")
	if err != nil {
		t.Fatal(err)
	}
	// Some containers forbid tracing to everyone.
	if able := slices.DeleteFunc(found.Able, func(name string) bool { return name == "trace parent" }); len(able) != 11 {
		t.Errorf("a free child can only: %s", strings.Join(able, ", "))
	}
}

func TestConfineFailsWithoutSeccomp(t *testing.T) {
	if _, _, err := probe(t, false, "no seccomp", "confined"); err == nil || !strings.Contains(err.Error(), ErrUnavailable.Error()) {
		t.Errorf("got %v", err)
	}
}
