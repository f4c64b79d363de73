package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// numbered repeats a text n times, with the number in the place of each #.
func numbered(n int, text string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(strings.ReplaceAll(text, "#", strconv.Itoa(i)))
	}
	return b.String()
}

// A workload is a journey, and the files that it visits.
type workload struct {
	journey string
	files   map[string]string
}

func onePage(markup string) workload {
	return workload{"open https://a.test/", map[string]string{"a.test/index.html": "<!doctype html>" + markup, "a.test/x.png": "x"}}
}

// workloads take 1 for the usual size, and 10.
var workloads = map[string]func(scale int) workload{
	"resources": func(n int) workload { return onePage(numbered(88*n, "<img src=x.png?#>")) },
	"hosts": func(n int) workload {
		w := onePage(numbered(15*n, "<img src=//h#.test/x.png>"))
		for i := range 15 * n {
			w.files[fmt.Sprintf("h%d.test/x.png", i)] = "x"
		}
		return w
	},
	"document": func(n int) workload {
		return onePage("<style>h1 {background: url(x.png)}</style>" + numbered(10_000*n, "<div class=c#><p>Some text, and <a href=/page#>a link</a>, and some more text.</p></div>\n"))
	},
	"rules": func(n int) workload {
		return onePage("<style>" + numbered(5000*n, ".c# > p {background: url(x.png?#)}\n") + "</style>" + numbered(20, "<div class=c#><p>text</div>"))
	},
	"script": func(n int) workload {
		return onePage("<script>" + numbered(5000*n, "window.f# = async function* (a) { yield /a#/i.test(a) ? a + # : [a] }\n") + "</script>")
	},
	"tabs": func(n int) workload {
		w := workload{numbered(10*n, "tab\nopen https://h#.test/\n"), map[string]string{}}
		for i := range 10 * n {
			w.files[fmt.Sprintf("h%d.test/index.html", i)] = "<script>document.title = 'tab'</script>"
		}
		return w
	},
}

// costOf runs the command to its end, with all its processes.
func costOf(b *testing.B, program, stdin string, args ...string) (c cost) {
	cmd, done, peak := exec.Command(program, args...), make(chan struct{}), make(chan float64)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	before, start := childrenCPU(), time.Now()
	go func() { peak <- peakMemory(done) }()
	err := cmd.Run()
	close(done)
	if err != nil {
		b.Fatalf("%v: %s", err, &stderr)
	}
	return cost{cpuMS: (childrenCPU() - before).Seconds() * 1000, wallMS: time.Since(start).Seconds() * 1000, peakMB: <-peak}
}

func reportGrowth(b *testing.B, small, large cost) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(large.cpuMS, "cpu-ms")
	b.ReportMetric(large.peakMB, "peak-MB")
	b.ReportMetric(large.cpuMS/small.cpuMS, "x-cpu")
	b.ReportMetric(large.peakMB/small.peakMB, "x-memory")
}

// BenchmarkGrowth reports what ten times the usual work costs, and that as ratios to the cost of the usual.
func BenchmarkGrowth(b *testing.B) {
	program := build(b)
	for name, at := range workloads {
		b.Run(name, func(b *testing.B) {
			run := func(w workload) cost {
				dir := b.TempDir()
				for name, text := range w.files {
					name = filepath.Join(dir, name)
					if os.MkdirAll(filepath.Dir(name), 0o700) != nil || os.WriteFile(name, []byte(text), 0o600) != nil {
						b.Fatal("cannot write", name)
					}
				}
				return costOf(b, program, w.journey, "run", "--json", "--offline", "--site", dir, "-")
			}
			for b.Loop() {
				reportGrowth(b, run(at(1)), run(at(10)))
			}
		})
	}
	b.Run("stream", func(b *testing.B) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Cache-Control", "max-age=600")
			if size, err := strconv.ParseInt(r.URL.Path[1:], 10, 64); err == nil {
				_, _ = io.CopyN(w, spaces{}, size)
			} else {
				fmt.Fprintf(w, "<!doctype html><img src=/%s>", r.URL.RawQuery)
			}
		}))
		defer server.Close()
		for b.Loop() {
			load := func(size int64) cost {
				return costOf(b, program, "", "load", "--offline", fmt.Sprint(server.URL, "/?", size))
			}
			reportGrowth(b, load(200<<20), load(2000<<20))
		}
	})
}

// spaces is an endless reader.
type spaces struct{}

func (spaces) Read(b []byte) (int, error) { return copy(b, someSpaces), nil }

var someSpaces = bytes.Repeat([]byte(" "), 32<<10)
