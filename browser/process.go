package browser

import (
	"fmt"
	"os"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer"
	"github.com/forerun-project/forerun/sandbox"
)

// A launcher starts renderers.
type launcher struct {
	config  RendererConfig
	sandbox bool
	clock   *vclock.Clock
	pool    *RendererPool // may be nil
}

// A process is a running renderer: a child, or a goroutine that stands in for one.
type process struct {
	channel *ipc.BrowserEnd
	pid     int
	sandbox []string

	memory  func() int64
	healthy func(timeout time.Duration) bool
	stop    func() (fate string)

	// dismissal says, once the process has been stopped, why its lockstep has given up on it. It is nil on the real clock.
	dismissal func() string
}

func (l launcher) inProcess() bool { return l.config.ProcessModel == SingleProcess || !ipc.CanLaunch }

// launch returns a renderer for the documents of a site. On the virtual clock that may be one from the pool, unless fresh is set.
func (l launcher) launch(site string, fresh bool) (*process, error) {
	if l.clock == nil {
		return l.start()
	}
	if fresh {
		l.pool = nil
	}
	return l.launchInLockstep(site)
}

// start returns a new renderer on the real clock.
func (l launcher) start() (*process, error) {
	if l.inProcess() {
		return launchInProcess(), nil
	}
	child, err := ipc.Launch(&ipc.Start{Sandbox: l.sandbox, MemoryLimit: uint64(l.config.MemoryLimit)})
	if err != nil {
		return nil, err
	}
	p := &process{channel: child.BrowserEnd, pid: child.PID, memory: sandbox.MemoryMeter(child.PID), healthy: child.Healthy, stop: child.Stop}
	for _, layer := range child.Sandbox {
		p.sandbox = append(p.sandbox, string(layer))
	}
	return p, nil
}

func launchInProcess() *process {
	ours, theirs := ipc.Pair()
	crash := make(chan string, 1)
	go func() {
		defer theirs.Close()
		defer func() {
			if cause := recover(); cause != nil {
				crash <- fmt.Sprint("panic: ", cause)
			}
		}()
		renderer.Run(theirs)
	}()
	return &process{
		channel: ours, pid: os.Getpid(),
		healthy: func(time.Duration) bool { return true },
		stop: func() string {
			ours.Close()
			select {
			case fate := <-crash:
				return fate
			default:
				return ""
			}
		},
	}
}
