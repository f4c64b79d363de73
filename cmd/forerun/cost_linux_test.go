package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/forerun-project/forerun/cmd/forerun/internal/chromium"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/netns"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/testpages"
)

// BenchmarkAgainstChromium runs the command and Chromium's headless shell in turns, each from start to exit
// in a network namespace, and reports medians and their ratios. docs/performance.md has the method.
func BenchmarkAgainstChromium(b *testing.B) {
	shell, err := exec.LookPath("chromium-headless-shell")
	if err = errors.Join(err, netns.Check(), unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)); err != nil {
		b.Skip(err)
	}
	r := rig{shell: shell, forerun: build(b), roots: filepath.Join(b.TempDir(), "roots.pem")}

	b.Run("AveragePage", func(b *testing.B) {
		r.sites, r.urls = testpages.Average(), []string{testpages.AverageURL}
		var cpu, wall, memory [2][]float64
		for b.Loop() {
			entry := r.measure(b, r.runNothing, false) // what getting into the namespace costs
			for i, run := range []runner{r.runForerun, r.runShell} {
				c := r.measure(b, run, false)
				cpu[i], wall[i] = append(cpu[i], c.cpuMS-entry.cpuMS), append(wall[i], c.wallMS)
				memory[i] = append(memory[i], r.measure(b, run, true).peakMB)
			}
		}
		reportRatio(b, "cpu-ms", cpu)
		reportRatio(b, "wall-ms", wall)
		reportRatio(b, "peak-MB", memory)
	})
	for _, kind := range []string{"static", "scripted"} {
		b.Run("ManyPages/"+kind, func(b *testing.B) {
			r.sites, r.urls = lab.Sites{"www.test": http.HandlerFunc(smallPage)}, nil
			for n := range 200 {
				r.urls = append(r.urls, fmt.Sprintf("https://www.test/%s/%d.html", kind, n))
			}
			var rate [2][]float64
			for b.Loop() {
				for i, run := range []runner{r.runForerun, r.runShell} {
					rate[i] = append(rate[i], float64(len(r.urls))*1000/r.measure(b, run, false).wallMS)
				}
			}
			reportRatio(b, "pages/s", rate)
		})
	}
}

func reportRatio(b *testing.B, unit string, values [2][]float64) {
	ours, theirs := stats.Median(values[0]), stats.Median(values[1])
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours, unit)
	b.ReportMetric(theirs, unit+"-shell")
	b.ReportMetric(ours/theirs, unit+"-ratio")
}

// smallPage is a site whose pages share a stylesheet and perhaps a script, and have an image each.
func smallPage(w http.ResponseWriter, r *http.Request) {
	extension := path.Ext(r.URL.Path)
	w.Header().Set("Content-Type", lab.ContentType(extension))
	w.Header().Set("Cache-Control", "max-age=600")
	switch extension {
	case ".html":
		fmt.Fprintf(w, `<!doctype html><link rel=stylesheet href=/site.css><h1>Page</h1><img src=%s.svg>%s`, r.URL.Path, strings.Repeat("<p>Some <a href=/>text</a>.", 50))
		if strings.HasPrefix(r.URL.Path, "/scripted/") {
			fmt.Fprint(w, "<script src=/site.js></script>")
		}
	case ".css":
		fmt.Fprint(w, "h1 {color: navy} p a {color: teal}")
	case ".js":
		fmt.Fprint(w, `document.querySelector("h1").textContent += document.querySelectorAll("a").length`)
	default:
		fmt.Fprint(w, `<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>`)
	}
}

type rig struct {
	forerun, shell, roots string
	sites                 lab.Sites
	urls                  []string
}

// A runner visits the rig's URLs, with a program that it starts through start.
type runner func(b *testing.B, servers *lab.Lab, start func(*exec.Cmd) error) error

func (r *rig) runNothing(_ *testing.B, _ *lab.Lab, start func(*exec.Cmd) error) error {
	cmd := new(exec.Cmd)
	return errors.Join(start(cmd), cmd.Wait())
}

func (r *rig) runForerun(_ *testing.B, servers *lab.Lab, start func(*exec.Cmd) error) error {
	cmd := exec.Command(r.forerun, "run", "--json", "-")
	cmd.Stdin, cmd.Stderr = strings.NewReader("open "+strings.Join(r.urls, "\nopen ")), os.Stderr
	cmd.Env = append(os.Environ(), "SSL_CERT_FILE="+r.roots)
	return errors.Join(os.WriteFile(r.roots, servers.Authority.PEM(), 0o600), start(cmd), cmd.Wait())
}

func (r *rig) runShell(b *testing.B, servers *lab.Lab, start func(*exec.Cmd) error) error {
	shell, err := chromium.Launch(b.Context(), chromium.Options{Path: r.shell, Start: start, Flags: []string{chromium.Trust(servers.Authority.Pin())}})
	if err != nil {
		return err
	}
	defer shell.Close()
	for _, url := range r.urls {
		err = errors.Join(err, shell.Open(b.Context(), url))
	}
	return err
}

type cost struct{ cpuMS, wallMS, peakMB float64 }

type nobody struct{}

func (nobody) Lookup(string)         {}
func (nobody) ConnectQUIC(string)    {}
func (nobody) Connect(string) func() { return func() {} }

// measure samples memory only if asked, since that slows the rest.
func (r *rig) measure(b *testing.B, run runner, memory bool) (c cost) {
	servers, err := lab.Start(r.sites, lab.Options{NoPriorities: true, Witness: nobody{}})
	if err != nil {
		b.Fatal(err)
	}
	defer servers.Close()
	var started time.Time
	before, done, peak := childrenCPU(), make(chan struct{}), make(chan float64, 1)
	err = run(b, servers, func(cmd *exec.Cmd) error {
		sockets, err := netns.Start(cmd, lab.Addresses)
		started = time.Now()
		if err == nil {
			err = servers.ServeOn(sockets.HTTP, sockets.HTTPS, sockets.DNS, sockets.QUIC)
		}
		if memory {
			go func() { peak <- peakMemory(done) }()
		}
		return err
	})
	c.wallMS = time.Since(started).Seconds() * 1000
	close(done)
	if err != nil {
		b.Fatal(err)
	} else if memory {
		c.peakMB = <-peak
	}
	for err = nil; !errors.Is(err, unix.ECHILD); { // Chromium's helpers outlive it
		_, err = unix.Wait4(-1, nil, 0, nil)
	}
	c.cpuMS = (childrenCPU() - before).Seconds() * 1000
	return c
}

func childrenCPU() time.Duration {
	var usage unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_CHILDREN, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// peakMemory sums the proportional set sizes of all descendants.
func peakMemory(done <-chan struct{}) (megabytes float64) {
	for {
		total := 0.0
		for _, pid := range descendants(os.Getpid()) {
			text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid))
			_, rest, _ := strings.Cut(string(text), "\nPss:")
			var kilobytes float64
			_, _ = fmt.Sscan(rest, &kilobytes)
			total += kilobytes / 1024
		}
		megabytes = max(megabytes, total)
		select {
		case <-done:
			return megabytes
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func descendants(pid int) (all []int) {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	for _, list := range lists {
		text, _ := os.ReadFile(list)
		for word := range strings.FieldsSeq(string(text)) {
			child, _ := strconv.Atoi(word)
			all = append(append(all, child), descendants(child)...)
		}
	}
	return all
}
