package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never happened:", what)
		}
	}
}

// using lists the living processes that have tmp as their temporary folder.
func using(tmp string) (pids []string) {
	environs, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, name := range environs {
		if environ, _ := os.ReadFile(name); bytes.Contains(environ, []byte("TMPDIR="+tmp+"\x00")) {
			pids = append(pids, filepath.Base(filepath.Dir(name)))
		}
	}
	return pids
}

func TestNothingOutlivesTheCommand(t *testing.T) {
	loading := make(chan struct{}, 100)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/" {
			fmt.Fprint(w, "<html><img src=never.png>")
			return
		}
		loading <- struct{}{}
		<-r.Context().Done()
	}))
	defer server.Close()
	start := func(t *testing.T) (cmd *exec.Cmd, stdout *bytes.Buffer, tmp string) {
		cmd, stdout, tmp = exec.Command("forerun", "load", "--json", server.URL), new(bytes.Buffer), t.TempDir()
		cmd.Env, cmd.Stdout, cmd.SysProcAttr = append(os.Environ(), "TMPDIR="+tmp), stdout, &syscall.SysProcAttr{Setpgid: true}
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			eventually(t, "all processes end", func() bool { return len(using(tmp)) == 0 })
			if left, _ := os.ReadDir(tmp); len(left) > 0 {
				t.Errorf("left behind: %v", left)
			}
		})
		return cmd, stdout, tmp
	}

	t.Run("Ctrl-C", func(t *testing.T) {
		cmd, stdout, tmp := start(t)
		<-loading
		if len(using(tmp)) != 2 {
			t.Errorf("the processes are %v", using(tmp))
		}
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGINT)
		_ = cmd.Wait()
		if cmd.ProcessState.ExitCode() != 130 || !strings.Contains(stdout.String(), `"error": "interrupted"`) {
			t.Errorf("%v, with the report %s", cmd.ProcessState, stdout)
		}
	})
	t.Run("kill -9 with the renderer frozen", func(t *testing.T) {
		cmd, _, tmp := start(t)
		<-loading
		for _, text := range using(tmp) {
			var pid int
			_, _ = fmt.Sscan(text, &pid)
			_ = syscall.Kill(pid, syscall.SIGSTOP)
		}
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	t.Run("kill -9 during the launch", func(t *testing.T) {
		for delay := range 20 {
			cmd, _, _ := start(t)
			time.Sleep(time.Duration(delay) * 4 * time.Millisecond)
			_ = cmd.Process.Kill()
			_ = cmd.Wait()
		}
	})
}

func TestColourIsForTerminalsWithoutNoColor(t *testing.T) {
	page := filepath.Join(t.TempDir(), "index.html")
	if err := os.WriteFile(page, []byte("<p>"), 0o600); err != nil {
		t.Fatal(err)
	}
	escapes := regexp.MustCompile("\x1b\\[[0-9]+m")
	for noColor, wantColour := range map[string]bool{"": true, "1": false} {
		screen, tty := openTerminal(t, 64)
		cmd := exec.Command("forerun", "load", page)
		cmd.Env, cmd.Stdout = append(os.Environ(), "TERM=xterm", "NO_COLOR="+noColor), tty
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		tty.Close()
		out, _ := io.ReadAll(screen) // ends with an error when the command has gone
		widest := 0
		for line := range strings.SplitSeq(escapes.ReplaceAllString(string(out), ""), "\r\n") {
			widest = max(widest, len([]rune(line)))
		}
		if err := cmd.Wait(); err != nil || escapes.Match(out) != wantColour || widest != 64 {
			t.Errorf("NO_COLOR=%s: %v, %d columns:\n%s", noColor, err, widest, out)
		}
	}
}

func openTerminal(t *testing.T, columns uint16) (screen, tty *os.File) {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("no pseudo-terminals here:", err)
	}
	t.Cleanup(func() { screen.Close() })
	fd := int(screen.Fd())
	n, _ := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	_ = unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0)
	_ = unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: columns})
	if tty, err = os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0); err != nil {
		t.Skip("no pseudo-terminals here:", err)
	}
	return screen, tty
}

func TestServeIsALabForOtherClients(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "index.html"), []byte("<p>"), 0o600); err != nil {
		t.Fatal(err)
	}
	ca := filepath.Join(t.TempDir(), "ca.pem")
	serve := exec.Command("forerun", "serve", "--ca-out", ca, dir)
	stdout, _ := serve.StdoutPipe()
	if err := serve.Start(); err != nil {
		t.Fatal(err)
	}
	var lines []string
	for scanner := bufio.NewScanner(stdout); len(lines) < 4 && scanner.Scan(); {
		lines = append(lines, strings.TrimSpace(scanner.Text()))
	}
	byName := strings.Replace(lines[2], "127.0.0.1", "site.test", 1)
	out, err := exec.Command("forerun", "load", "--ca-file", ca, "--dns-server", strings.TrimPrefix(lines[3], "DNS on "), lines[1], lines[2], byName).CombinedOutput()
	if err != nil {
		t.Errorf("%v: %s", err, out)
	}
	_ = serve.Process.Signal(os.Interrupt)
	if err := serve.Wait(); err != nil {
		t.Error(err)
	}
}
