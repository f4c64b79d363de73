// Package netwatch notices when the machine has moved to another network.
// It looks only when asked, so an idle program is never woken.
package netwatch

import (
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"time"
)

// interval keeps the cost of looking, some tens of microseconds, away from all but a few requests.
const interval = time.Second

// A Watcher is safe for concurrent use. The zero value watches the real machine.
type Watcher struct {
	// Fingerprint describes the network. By default it lists the interfaces'
	// addresses, and when the resolver's files were last changed.
	Fingerprint func() string

	mu     sync.Mutex
	last   string
	looked time.Time
}

// Changed reports whether the network differs from what it was at the last call that looked.
func (w *Watcher) Changed() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	first := w.looked.IsZero()
	if !first && time.Since(w.looked) < interval {
		return false
	}
	fingerprint := w.Fingerprint
	if fingerprint == nil {
		fingerprint = machineFingerprint
	}
	before := w.last
	w.last, w.looked = fingerprint(), time.Now()
	return !first && w.last != before
}

func machineFingerprint() string {
	var b strings.Builder
	addrs, _ := net.InterfaceAddrs() // where they cannot be read, they never change
	for _, addr := range addrs {
		// Link-local addresses come and go with containers, and route nothing.
		if ip, ok := addr.(*net.IPNet); ok && ip.IP.IsGlobalUnicast() {
			fmt.Fprintln(&b, addr)
		}
	}
	for _, name := range []string{"/etc/resolv.conf", "/etc/hosts"} {
		if info, err := os.Stat(name); err == nil {
			fmt.Fprintln(&b, info.ModTime(), info.Size())
		}
	}
	return b.String()
}
