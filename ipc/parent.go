package ipc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/forerun-project/forerun/sandbox"
)

const startTimeout = 20 * time.Second

var handshake = plugin.HandshakeConfig{ProtocolVersion: 1, MagicCookieKey: "FORERUN_CHILD", MagicCookieValue: "renderer"}

// What launches have shown of namespaces. Once they have worked, a failure has another cause, and is no reason to do without.
var namespacesDenied, namespacesWork atomic.Bool

// A Child is a process of this same binary, confined and ready for messages.
type Child struct {
	*BrowserEnd
	PID     int
	Sandbox []sandbox.Layer

	cmd     *exec.Cmd
	client  *plugin.Client
	control net.Conn // go-plugin's
	rpc     atomic.Pointer[grpc.ClientConn]
	stderr  lastWords
	reaped  chan struct{}
	stop    sync.Once
}

// Launch starts a child, which the caller must stop. The binary must call [ServeChild] first thing.
func Launch(start *Start) (*Child, error) {
	if IsChild() {
		return nil, errors.New("a child process may not launch others")
	}
	namespaces := start.GetSandbox() && sandbox.Supported && !namespacesDenied.Load()
	c, err := launch(start, namespaces)
	if err == nil && namespaces {
		namespacesWork.Store(true)
	} else if err != nil && namespaces && !namespacesWork.Load() && !errors.Is(err, sandbox.ErrUnavailable) {
		if c, err = launch(start, false); err == nil {
			namespacesDenied.Store(true)
		}
	}
	return c, err
}

func launch(start *Start, namespaces bool) (*Child, error) {
	cmd, err := selfCommand()
	if err != nil {
		return nil, err
	}
	sandbox.Prepare(cmd, namespaces)
	c := &Child{cmd: cmd, reaped: make(chan struct{})}
	messages, err := socketTo(cmd)
	if err == nil {
		if c.control, err = socketTo(cmd); err != nil {
			messages.Close()
		}
	}
	closeChildEnds := func() {
		for _, f := range cmd.ExtraFiles {
			f.Close()
		}
	}
	if err != nil {
		closeChildEnds()
		return nil, err
	}
	c.BrowserEnd = newBrowserEnd(messages)
	c.client = plugin.NewClient(c.pluginConfig())
	_ = c.Send(context.Background(), &ToRenderer{Message: &ToRenderer_Start{Start: start}})

	err = c.start()
	closeChildEnds()
	if err == nil {
		err = c.awaitReady(namespaces)
	}
	if err != nil {
		fate := c.Stop()
		if !errors.Is(err, sandbox.ErrUnavailable) {
			reason, _, _ := strings.Cut(err.Error(), "\n")
			err = fmt.Errorf("cannot start a renderer: %s", cmp.Or(fate, reason))
		}
		return nil, err
	}
	return c, nil
}

func selfCommand() (*exec.Cmd, error) {
	// On Linux this works even if the file has been replaced or cannot be reached by its path.
	path := "/proc/self/exe"
	if runtime.GOOS != "linux" {
		var err error
		if path, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	return &exec.Cmd{Path: path, Args: []string{os.Args[0], "--type=renderer"}, Env: []string{"TMPDIR=" + os.TempDir()}}, nil
}

func (c *Child) pluginConfig() *plugin.ClientConfig {
	var dialled atomic.Bool
	return &plugin.ClientConfig{
		HandshakeConfig: handshake, Plugins: plugins, AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		Cmd: c.cmd, SkipHostEnv: true, StartTimeout: startTimeout,
		Logger: hclog.NewNullLogger(), Stderr: &c.stderr, PluginLogBufferSize: 4 << 10,
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(64 << 10)),
			grpc.WithStreamInterceptor(c.rememberConn),
			grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) {
				if dialled.Swap(true) {
					return nil, net.ErrClosed
				}
				return c.control, nil
			}),
		},
	}
}

// rememberConn lets Stop close the connection that go-plugin forgets if the child ends while it is being set up.
func (c *Child) rememberConn(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	c.rpc.Store(conn)
	return open(ctx, desc, conn, method, options...)
}

// start forks from a thread that lives as long as the child, since the kernel kills the child when that thread ends.
func (c *Child) start() error {
	started := make(chan error)
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		_, err := c.client.Start()
		started <- err
		<-c.reaped
	}()
	return <-started
}

func (c *Child) awaitReady(namespaces bool) error {
	defer time.AfterFunc(startTimeout, c.Close).Stop()
	m, err := c.Receive()
	switch ready := m.GetReady(); {
	case err != nil:
		return err
	case ready == nil:
		return Violationf("its first message is not Ready")
	case ready.GetFailure() != "":
		return fmt.Errorf("%w%s", sandbox.ErrUnavailable, strings.TrimPrefix(ready.GetFailure(), sandbox.ErrUnavailable.Error()))
	}
	c.PID = c.cmd.Process.Pid
	if namespaces {
		c.Sandbox = append(c.Sandbox, sandbox.Namespaces)
	}
	for _, layer := range m.GetReady().GetLayers() {
		c.Sandbox = append(c.Sandbox, sandbox.Layer(layer))
	}
	return nil
}

// Healthy reports whether the process answers go-plugin's health check in time. One that does, and yet leaves
// its messages unanswered, is busy; one that does not is frozen. The caller must stop the child afterwards.
func (c *Child) Healthy(timeout time.Duration) bool {
	defer time.AfterFunc(timeout, func() { c.control.Close() }).Stop()
	client, err := c.client.Client()
	return err == nil && client.Ping() == nil
}

// Stop kills the process and waits until it is gone. A child holds nothing that is worth saving.
// If it had ended by itself, Stop says how.
func (c *Child) Stop() (fate string) {
	c.stop.Do(func() {
		if c.cmd.Process != nil {
			_ = c.cmd.Process.Kill()
		}
		c.Close()
		c.control.Close()
		if conn := c.rpc.Load(); conn != nil {
			c.client.Kill()
			conn.Close()
		}
		// Kill would first set up a gRPC client, only to say goodbye.
		for c.cmd.Process != nil && !c.client.Exited() {
			time.Sleep(500 * time.Microsecond)
		}
		close(c.reaped)
	})
	if c.cmd.ProcessState == nil {
		return ""
	}
	return cmp.Or(c.stderr.String(), c.cmd.ProcessState.String())
}

// lastWords keeps the first line that a child prints, which for a Go crash is its cause.
type lastWords struct {
	mu   sync.Mutex
	text []byte
}

func (w *lastWords) Write(b []byte) (int, error) {
	const limit = 200
	w.mu.Lock()
	defer w.mu.Unlock()
	w.text = append(w.text, b[:min(len(b), limit-len(w.text))]...)
	return len(b), nil
}

func (w *lastWords) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	if text := string(w.text); strings.Contains(text, "out of memory") || strings.Contains(text, "cannot allocate memory") {
		return "out of memory"
	}
	line, _, _ := strings.Cut(strings.TrimSpace(string(w.text)), "\n")
	return line
}
