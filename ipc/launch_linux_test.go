package ipc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/forerun-project/forerun/sandbox"
)

const (
	crash = 100 + iota
	hoard
)

var hoarded [][]byte

func TestMain(m *testing.M) {
	if IsChild() {
		ServeChild(func(c *RendererEnd) {
			for m, err := c.Receive(); err == nil; m, err = c.Receive() {
				switch m.GetPing().GetSerial() {
				case crash:
					panic("on purpose")
				case hoard:
					for {
						hoarded = append(hoarded, make([]byte, 64<<20))
					}
				}
				_ = c.Send(context.Background(), &ToBrowser{Message: &ToBrowser_Pong{Pong: m.GetPing()}})
			}
		})
	}
	os.Exit(m.Run())
}

func mustLaunch(t *testing.T) *Child {
	t.Helper()
	child, err := Launch(&Start{Sandbox: true, MemoryLimit: 512 << 20})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { child.Stop() })
	return child
}

func TestChildIsConfinedAndLeavesNothing(t *testing.T) {
	tmp := filepath.Join(t.TempDir(), strings.Repeat("long", 40)) // more than a socket's address holds
	if err := os.Mkdir(tmp, 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", tmp)
	t.Setenv("SECRET", "hunter2")
	child := mustLaunch(t)

	_ = child.Send(t.Context(), ping(7))
	if m, err := child.Receive(); m.GetPong().GetSerial() != 7 {
		t.Fatalf("got %v, %v", m, err)
	}
	proc := fmt.Sprint("/proc/", child.PID)
	status, _ := os.ReadFile(proc + "/status")
	environ, _ := os.ReadFile(proc + "/environ")
	if !strings.Contains(string(status), "Seccomp:\t2") || !slices.Contains(child.Sandbox, sandbox.Seccomp) || strings.Contains(string(environ), "hunter2") {
		t.Errorf("layers %v, environment %q, status:\n%s", child.Sandbox, environ, status)
	}
	fds, _ := filepath.Glob(proc + "/fd/*")
	for _, fd := range fds {
		if target, _ := os.Readlink(fd); strings.HasPrefix(target, "/") && target != os.DevNull {
			t.Errorf("the child has %s open", target)
		}
	}
	if left, _ := os.ReadDir(tmp); len(left) > 0 {
		t.Errorf("the temporary folder holds %v", left)
	}
	if !child.Healthy(time.Minute) {
		t.Error("the child fails its health check")
	}
	child.Stop()
	if _, err := os.Stat(proc); err == nil {
		t.Error("the child is still there")
	}
}

func TestFrozenChildIsNotHealthy(t *testing.T) {
	child := mustLaunch(t)
	if err := syscall.Kill(child.PID, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	for stat := []byte{}; !strings.Contains(string(stat), ") T "); time.Sleep(time.Millisecond) {
		stat, _ = os.ReadFile(fmt.Sprintf("/proc/%d/stat", child.PID))
	}
	if child.Healthy(100 * time.Millisecond) {
		t.Error("a stopped process passes")
	}
}

func TestFateOfAChildIsKnown(t *testing.T) {
	for serial, want := range map[uint64][]string{crash: {"panic: on purpose"}, hoard: {"out of memory", "ThreadSanitizer", "-race mode"}} {
		child := mustLaunch(t)
		_ = child.Send(t.Context(), ping(serial))
		_, err := child.Receive()
		fate := child.Stop()
		if !errors.Is(err, io.EOF) || !slices.ContainsFunc(want, func(w string) bool { return strings.Contains(fate, w) }) {
			t.Errorf("got %v and %q, want %q", err, fate, want[0])
		}
	}
}
