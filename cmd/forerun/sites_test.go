package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// These benchmarks make the manual's figures for real sites, with verify and audit. Each prints a line for each site, and then the sums.
// FORERUN_SITES names the folder that testdata/fetch-real-sites has filled.

// A realSite is one of those, with the command that is to load it.
type realSite struct{ name, root, page, forerun string }

func realSites(b *testing.B) (sites []realSite) {
	folder := os.Getenv("FORERUN_SITES")
	if folder == "" {
		b.Skip("FORERUN_SITES is not set: see testdata/fetch-real-sites")
	}
	if _, err := exec.LookPath("chromium-headless-shell"); err != nil {
		b.Skip(err)
	}
	list, err := os.ReadFile(filepath.Join(folder, "sites.txt"))
	if err != nil {
		b.Fatal(err)
	}
	forerun := build(b)
	for line := range strings.Lines(string(list)) {
		name, page, _ := strings.Cut(strings.TrimSpace(line), " ")
		sites = append(sites, realSite{name, filepath.Join(folder, name), page, forerun})
	}
	b.ReportMetric(0, "ns/op")
	return sites
}

// build returns the command as users get it, without the tests in it.
func build(b *testing.B) string {
	program := filepath.Join(b.TempDir(), "forerun")
	if out, err := exec.Command("go", "build", "-o", program, ".").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return program
}

// run has the site served as by a plain server, which knows no priorities.
func (s realSite) run(b *testing.B, args ...string) (r report.Report) {
	args = append(args, "--json", "--offline", "--network", "rtt=150ms,down=5mbit", "--lab-priorities=false", "--root", s.root, s.page)
	var stderr strings.Builder
	cmd := exec.Command(s.forerun, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &r)
	}
	if err != nil {
		b.Fatalf("%s: %v: %s", s.name, err, &stderr)
	}
	return r
}

func (s realSite) verify(b *testing.B, flags ...string) report.Report {
	return s.run(b, append([]string{"verify", "--chromium", "chromium-headless-shell", "--linger", "2s"}, flags...)...)
}

func BenchmarkRealSites(b *testing.B) {
	for _, device := range []string{"desktop", "mobile"} {
		b.Run(device, func(b *testing.B) {
			var both, extra, missing, sameLargest int
			var costs []float64
			errors := map[string][]float64{}
			for _, site := range realSites(b) {
				v := site.verify(b, "--runs", "3", "--device", device).Verification
				both += v.Requests.Both
				extra += len(v.Requests.OnlyForerun)
				missing += len(v.Requests.OnlyChromium)
				if v.Largest.Same {
					sameLargest++
				}
				costs = append(costs, float64(v.CPU.Forerun/v.CPU.Chromium))
				fmt.Printf("%-17s CPU %4.0f of %4.0f ms, same largest %-5t", site.name, v.CPU.Forerun, v.CPU.Chromium, v.Largest.Same)
				for _, m := range v.Milestones {
					if share, ok := m.Lateness(); ok {
						errors[m.Name] = append(errors[m.Name], 100*math.Abs(share))
						fmt.Printf(" %s %+3.0f%%", m.Name, 100*share)
					}
				}
				fmt.Printf(" %d extra, %d missing\n", len(v.Requests.OnlyForerun), len(v.Requests.OnlyChromium))
			}
			b.ReportMetric(float64(both+missing), "requests")
			b.ReportMetric(float64(missing), "missing")
			b.ReportMetric(float64(extra), "extra")
			b.ReportMetric(float64(sameLargest), "same-largest")
			b.ReportMetric(stats.Median(costs), "cpu-ratio")
			b.ReportMetric(slices.Max(costs), "cpu-ratio-worst")
			for name, all := range errors {
				b.ReportMetric(stats.Median(all), name+"-error-%")
			}
		})
	}
}

func BenchmarkRealPlans(b *testing.B) {
	var seconds []float64
	patch := filepath.Join(b.TempDir(), "plan.patch")
	for _, site := range realSites(b) {
		start := time.Now()
		a := site.run(b, "audit", "--patch", patch).Audit
		seconds = append(seconds, time.Since(start).Seconds())
		fmt.Printf("%-17s %2d hints, audited in %4.1f s\n", site.name, len(a.Hints), seconds[len(seconds)-1])
		if len(a.Plan.Changes) == 0 {
			continue
		}
		for _, change := range a.Plan.Changes {
			fmt.Println("  ", change.Summary)
		}
		for _, gain := range site.verify(b, "--runs", "7", "--patch", patch).Verification.Patch.Gains {
			fmt.Printf("   %s: predicted %.0f ms, gained %.0f ± %.0f ms\n", gain.Name, gain.Forerun.MS, gain.Chromium.MS, gain.Chromium.High-gain.Chromium.MS)
		}
	}
	b.ReportMetric(stats.Median(seconds), "audit-s")
	b.ReportMetric(slices.Max(seconds), "audit-s-worst")
}
