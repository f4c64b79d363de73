package ipc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/forerun-project/forerun/sandbox"
)

// The descriptors that a child inherits.
const (
	messagesFD = 3 + iota
	controlFD
)

// The one plugin has no services of its own: it selects gRPC, which brings the health check.
var plugins = plugin.PluginSet{"renderer": noServices{}}

type noServices struct{ plugin.NetRPCUnsupportedPlugin }

func (noServices) GRPCServer(*plugin.GRPCBroker, *grpc.Server) error { return nil }

func (noServices) GRPCClient(context.Context, *plugin.GRPCBroker, *grpc.ClientConn) (any, error) {
	return struct{}{}, nil
}

// IsChild reports whether this process was started by [Launch].
func IsChild() bool { return isChild }

var isChild = os.Getenv(handshake.MagicCookieKey) == handshake.MagicCookieValue

// ServeChild confines this process, calls run with its channel, and exits when that returns.
func ServeChild(run func(*RendererEnd)) {
	stderr := os.Stderr // go-plugin replaces it
	if err := serveChild(run); err != nil {
		fmt.Fprintln(stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func serveChild(run func(*RendererEnd)) error {
	signal.Ignore(syscall.SIGPIPE)
	sandbox.CloseInherited(controlFD)
	messages, err1 := fileConn(os.NewFile(messagesFD, "messages"))
	control, err2 := fileConn(os.NewFile(controlFD, "control"))
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	channel := newChannel[*ToBrowser, *ToRenderer](messages)
	first, err := channel.Receive()
	if err != nil {
		return err
	}
	if err := servePlugin(control); err != nil {
		return err
	}
	sandbox.DieWithParent() // had the parent died before this, the channel has closed

	ready := new(Ready)
	if start := first.GetStart(); start.GetSandbox() {
		layers, err := sandbox.Confine(start.GetMemoryLimit())
		if err != nil {
			ready.Failure = err.Error()
			run = func(c *RendererEnd) { _, _ = c.Receive() }
		}
		for _, layer := range layers {
			ready.Layers = append(ready.Layers, string(layer))
		}
	}
	if err := channel.Send(context.Background(), &ToBrowser{Message: &ToBrowser_Ready{Ready: ready}}); err != nil {
		return err
	}
	run(channel)
	return nil
}

// servePlugin returns once go-plugin has all the descriptors that it needs.
//
// go-plugin insists on a listening socket in the file system. It gets one in a private folder that is removed at once,
// so that nothing is left however the browser ends, and serves the inherited connection instead.
func servePlugin(control net.Conn) error {
	dir, err := os.MkdirTemp("", "forerun")
	if err != nil {
		var second error
		dir, second = os.MkdirTemp("/dev/shm", "forerun")
		if second != nil {
			return fmt.Errorf("it needs a temporary folder: %w", err)
		}
	}
	defer os.RemoveAll(dir)
	// A relative path fits in a socket's address wherever the folder is.
	if err := errors.Join(os.Chdir(dir), os.Setenv(plugin.EnvUnixSocketDir, ".")); err != nil {
		return err
	}
	listening := make(chan error, 2)
	go func() {
		plugin.Serve(&plugin.ServeConfig{
			HandshakeConfig: handshake, Logger: hclog.NewNullLogger(), GRPCServer: plugin.DefaultGRPCServer,
			Plugins: plugin.PluginSet{"renderer": servedOn{conn: control, listening: listening}},
		})
		listening <- errors.New("go-plugin could not listen in " + dir)
	}()
	return <-listening
}

// servedOn is the child's side of the plugin.
type servedOn struct {
	noServices
	conn      net.Conn
	listening chan<- error
}

// GRPCServer is the last step of go-plugin's setting up.
func (s servedOn) GRPCServer(_ *plugin.GRPCBroker, server *grpc.Server) error {
	listener := &oneConn{conns: make(chan net.Conn, 1), addr: s.conn.LocalAddr()}
	listener.conns <- s.conn
	go func() { _ = server.Serve(listener) }()
	s.listening <- nil
	return nil
}

// oneConn is a listener that has accepted all that it ever will.
type oneConn struct {
	conns chan net.Conn
	addr  net.Addr
	once  sync.Once
}

func (l *oneConn) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l *oneConn) Addr() net.Addr { return l.addr }

func (l *oneConn) Close() error {
	l.once.Do(func() { close(l.conns) })
	return nil
}

func fileConn(f *os.File) (net.Conn, error) {
	defer f.Close()
	return net.FileConn(f)
}
