package netns

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// This program is started again inside the namespaces. There it furnishes them, opens the servers' sockets,
// sends those back, and becomes the program that was asked for. Its arguments are:
//
//	marker, the descriptor to report on, the local addresses, [program, arguments...]
const marker = "--inside-network-namespace"

// ports are those of [Sockets], in its order.
var ports = [...]struct{ kind, port int }{{unix.SOCK_STREAM, 80}, {unix.SOCK_STREAM, 443}, {unix.SOCK_DGRAM, 53}, {unix.SOCK_DGRAM, 443}}

// Check tries whether this user may make the namespaces.
func Check() error {
	cmd := new(exec.Cmd)
	sockets, err := Start(cmd, netip.MustParsePrefix("240.0.0.0/8"))
	if err != nil {
		return err
	}
	return errors.Join(sockets.HTTP.Close(), sockets.HTTPS.Close(), sockets.DNS.Close(), sockets.QUIC.Close(), cmd.Wait())
}

// Start starts cmd where all of the local addresses, and the name server's, lead to the sockets that it returns.
// No packet can leave. The program must have called [Init].
func Start(cmd *exec.Cmd, local netip.Prefix) (Sockets, error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return Sockets{}, err
	}
	defer unix.Close(pair[0])
	theirs := os.NewFile(uintptr(pair[1]), "report")
	args := []string{os.Args[0], marker, strconv.Itoa(3 + len(cmd.ExtraFiles)), local.String()}
	if cmd.Path != "" {
		args = append(append(args, cmd.Path), cmd.Args[1:]...)
	}
	cmd.Path = "/proc/self/exe"
	cmd.Args = args
	cmd.ExtraFiles = append(cmd.ExtraFiles, theirs)
	cmd.SysProcAttr = cmp.Or(cmd.SysProcAttr, new(syscall.SysProcAttr))
	cmd.SysProcAttr.Cloneflags = unix.CLONE_NEWUSER | unix.CLONE_NEWNET | unix.CLONE_NEWNS
	cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{ContainerID: os.Geteuid(), HostID: os.Geteuid(), Size: 1}}
	cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{ContainerID: os.Getegid(), HostID: os.Getegid(), Size: 1}}
	cmd.SysProcAttr.AmbientCaps = []uintptr{unix.CAP_NET_ADMIN, unix.CAP_NET_BIND_SERVICE, unix.CAP_SYS_ADMIN}
	err = cmd.Start()
	theirs.Close()
	if err != nil {
		return Sockets{}, fmt.Errorf("cannot make a network namespace: %w", err)
	}
	sockets, err := receive(pair[0])
	if err != nil {
		_, _ = cmd.Process.Kill(), cmd.Wait()
		return Sockets{}, fmt.Errorf("cannot set up a network namespace: %w", err)
	}
	return sockets, nil
}

func receive(fd int) (s Sockets, err error) {
	text, control := make([]byte, 1024), make([]byte, unix.CmsgSpace(len(ports)*4))
	n, controlSize := 0, 0
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		n, controlSize, _, _, err = unix.Recvmsg(fd, text, control, unix.MSG_CMSG_CLOEXEC)
	}
	if err != nil {
		return s, err
	}
	messages, _ := unix.ParseSocketControlMessage(control[:controlSize])
	if len(messages) == 0 {
		return s, errors.New(cmp.Or(string(text[:n]), "its process ended at once"))
	}
	fds, err := unix.ParseUnixRights(&messages[0])
	if err != nil {
		return s, err
	}
	var files [len(ports)]*os.File
	for i, fd := range fds {
		files[i] = os.NewFile(uintptr(fd), "socket")
		defer files[i].Close()
	}
	var errs [len(ports)]error
	s.HTTP, errs[0] = net.FileListener(files[0])
	s.HTTPS, errs[1] = net.FileListener(files[1])
	s.DNS, errs[2] = net.FilePacketConn(files[2])
	s.QUIC, errs[3] = net.FilePacketConn(files[3])
	return s, errors.Join(errs[:]...)
}

// Init returns at once in the program that the user started. Inside a namespace it takes over, and never returns.
func Init() {
	if len(os.Args) < 4 || os.Args[1] != marker {
		return
	}
	runtime.LockOSThread() // capabilities are a thread's
	report, _ := strconv.Atoi(os.Args[2])
	unix.CloseOnExec(report)
	sockets, err := furnish(os.Args[3])
	if err != nil {
		_ = unix.Sendmsg(report, []byte(err.Error()), nil, nil, 0)
		os.Exit(1)
	}
	err = cmp.Or(unix.Sendmsg(report, []byte{0}, unix.UnixRights(sockets...), nil, 0), unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0))
	if program := os.Args[4:]; err == nil && len(program) > 0 {
		err = unix.Exec(program[0], program, os.Environ())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func furnish(local string) (sockets []int, err error) {
	prefix, err := netip.ParsePrefix(local)
	if err != nil || os.Getppid() == 0 || sharesNetwork(os.Getppid()) {
		return nil, errors.New("this is no new namespace")
	}
	if err := cmp.Or(raiseLoopback(prefix), cover("/etc/resolv.conf", "nameserver 127.0.0.1\n")); err != nil {
		return nil, err
	}
	// A system may ask a daemon for names, which would be outside.
	if err := cover("/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files dns\n"); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	for _, s := range ports {
		fd, err := unix.Socket(unix.AF_INET, s.kind|unix.SOCK_CLOEXEC, 0)
		if err == nil {
			err = unix.Bind(fd, &unix.SockaddrInet4{Port: s.port})
		}
		if err == nil && s.kind == unix.SOCK_STREAM {
			err = unix.Listen(fd, unix.SOMAXCONN)
		}
		if err != nil {
			return nil, fmt.Errorf("port %d: %w", s.port, err)
		}
		sockets = append(sockets, fd)
	}
	return sockets, nil
}

// sharesNetwork guards the machine's own network from one who passes the marker by hand.
func sharesNetwork(pid int) bool {
	ours, _ := os.Readlink("/proc/self/ns/net")
	theirs, _ := os.Readlink(fmt.Sprintf("/proc/%d/ns/net", pid))
	return ours == theirs
}

// raiseLoopback brings up the one interface. All addresses of a prefix that it has are local.
func raiseLoopback(local netip.Prefix) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	up, _ := unix.NewIfreq("lo") // these fail only for a name that is too long
	address, _ := unix.NewIfreq("lo:1")
	mask, _ := unix.NewIfreq("lo:1")
	up.SetUint16(unix.IFF_UP)
	err = cmp.Or(
		address.SetInet4Addr(local.Addr().Next().AsSlice()), mask.SetInet4Addr(net.CIDRMask(local.Bits(), 32)),
		unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, up), unix.IoctlIfreq(fd, unix.SIOCSIFADDR, address), unix.IoctlIfreq(fd, unix.SIOCSIFNETMASK, mask),
	)
	if err != nil {
		return fmt.Errorf("loopback: %w", err)
	}
	return nil
}

// cover gives a file other content, in this mount namespace alone.
func cover(path, content string) error {
	f, err := os.CreateTemp("", "forerun-")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.WriteString(content)
	if err = cmp.Or(err, f.Close(), unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "")); err == nil {
		err = unix.Mount(f.Name(), path, "", unix.MS_BIND, "")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
