package tune

import (
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"unsafe"
)

// Socket returns a connection that behaves as c does. In a tuned process, a TCP or Unix socket is then
// read and written without telling the scheduler.
//
// Package net announces each call as one that might block, though its sockets never do. In a process that was idle,
// that wakes the runtime's monitor thread, which then polls every 20 µs. On a slow link each packet would do so.
func Socket(c net.Conn) net.Conn {
	var raw syscall.RawConn
	switch socket := c.(type) {
	case *net.TCPConn:
		raw, _ = socket.SyscallConn()
	case *net.UnixConn:
		raw, _ = socket.SyscallConn()
	}
	if raw == nil || !tuned.Load() {
		return c
	}
	w := &conn{Conn: c}
	w.reads.init("read", syscall.SYS_READ, raw.Read)
	w.writes.init("write", syscall.SYS_WRITE, raw.Write)
	return w
}

type conn struct {
	net.Conn
	reads, writes direction
}

// A direction keeps the state of its one call at a time, which a closure would have to allocate.
type direction struct {
	name    string
	trap    uintptr
	await   func(attempt func(fd uintptr) bool) error
	attempt func(fd uintptr) (done bool)

	mu    sync.Mutex
	data  []byte
	n     uintptr
	run   int // bytes since it last had to wait
	errno syscall.Errno
}

// After longRun bytes without a wait the monitor is woken after all, since it is what takes the processor from a goroutine.
const longRun = 256 << 10

func (d *direction) init(name string, trap uintptr, await func(func(uintptr) bool) error) {
	d.name = name
	d.trap = trap
	d.await = await
	d.attempt = func(fd uintptr) bool {
		for d.errno = syscall.EINTR; d.errno == syscall.EINTR; {
			if d.run < longRun {
				d.n, _, d.errno = syscall.RawSyscall(d.trap, fd, uintptr(unsafe.Pointer(&d.data[0])), uintptr(len(d.data)))
			} else {
				d.n, _, d.errno = syscall.Syscall(d.trap, fd, uintptr(unsafe.Pointer(&d.data[0])), uintptr(len(d.data)))
				d.run = 0
			}
		}
		if d.errno == syscall.EAGAIN {
			d.run = 0
			return false
		}
		d.run += int(d.n)
		return true
	}
}

// call moves some of data, which is not empty. The direction is locked.
func (d *direction) call(c net.Conn, data []byte) (int, error) {
	d.data = data
	err := d.await(d.attempt)
	d.data = nil
	if err == nil && d.errno == 0 {
		return int(d.n), nil
	} else if failure, ok := err.(*net.OpError); ok { //nolint:errorlint // it is never wrapped
		err = failure.Err
	} else if err == nil {
		err = os.NewSyscallError(d.name, d.errno)
	}
	return 0, &net.OpError{Op: d.name, Net: c.LocalAddr().Network(), Source: c.LocalAddr(), Addr: c.RemoteAddr(), Err: err}
}

func (c *conn) Read(b []byte) (int, error) {
	if len(b) == 0 {
		return 0, nil
	}
	c.reads.mu.Lock()
	defer c.reads.mu.Unlock()
	n, err := c.reads.call(c.Conn, b)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, err
}

func (c *conn) Write(b []byte) (written int, err error) {
	c.writes.mu.Lock()
	defer c.writes.mu.Unlock()
	for written < len(b) && err == nil {
		var n int
		n, err = c.writes.call(c.Conn, b[written:])
		written += n
	}
	return written, err
}

// CloseWrite is that of the TCP or Unix socket beneath.
func (c *conn) CloseWrite() error { return c.Conn.(interface{ CloseWrite() error }).CloseWrite() }
