package wpt

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/chromium"
)

var (
	update = flag.Bool("update", false, "write the lists of what passes")
	peer   = flag.Bool("chromium", false, "run the tests in Chromium, and only log what passes there")
)

// suites are the folders that are run, without those below them.
var suites = strings.Fields(`dom/nodes dom/events dom/lists dom/traversal navigation-timing preload webstorage
	streams/readable-streams streams/writable-streams streams/transform-streams streams/piping`)

const (
	// timeout is more than the reporter allows a file, and leaves a browser the time to start.
	timeout = 16 * time.Second

	// atOnce is how many files run side by side. Most of their time goes on waiting.
	atOnce = 4
)

func TestMain(m *testing.M) {
	browser.Init()
	os.Exit(m.Run())
}

func TestWebPlatformTests(t *testing.T) {
	root := os.Getenv("FORERUN_WPT")
	if root == "" {
		t.Skip("set FORERUN_WPT to a copy of web-platform-tests")
	}
	s := serve(t, root)
	for _, suite := range suites {
		t.Run(strings.ReplaceAll(suite, "/", "-"), func(t *testing.T) { runSuite(t, s, suite) })
	}
}

// runSuite holds a suite to its list, which has for each file how many subtests pass, and of how many.
func runSuite(t *testing.T, s *server, suite string) {
	names := s.testsIn(suite)
	if len(names) == 0 {
		t.Skipf("the copy has no %s", suite)
	}
	outcomes := runAll(t, s, names)

	var list strings.Builder
	var passed, total, whole int
	for _, name := range names {
		o := outcomes[name]
		passed, total = passed+o.passed(), total+len(o.Subtests)
		if o.OK && o.passed() == len(o.Subtests) && o.passed() > 0 {
			whole++
		}
		fmt.Fprintf(&list, "%s %d %d\n", path.Base(name), o.passed(), len(o.Subtests))
		o.logFailures(t, name)
	}
	t.Logf("%s: %d of %d subtests pass, and all those of %d of %d files", suite, passed, total, whole, len(names))

	file := "testdata/" + strings.ReplaceAll(suite, "/", "-") + ".txt"
	switch {
	case *peer:
		t.Log("in Chromium:\n", list.String())
	case *update:
		if err := os.WriteFile(file, []byte(list.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	default:
		holdTo(t, file, suite, outcomes)
	}
}

// holdTo passes over the files that this copy lacks, or has with other subtests.
func holdTo(t *testing.T, file, suite string, outcomes map[string]outcome) {
	list, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(list)) {
		var name string
		var passed, total int
		if _, err := fmt.Sscan(line, &name, &passed, &total); err != nil {
			t.Fatalf("%s: %q: %v", file, line, err)
		}
		o, ran := outcomes[suite+"/"+name]
		if ran && o.passed() < passed && len(o.Subtests) <= total {
			t.Errorf("%s/%s passes %d subtests, and is listed with %d", suite, name, o.passed(), passed)
		}
	}
}

func (o outcome) passed() (count int) {
	for _, s := range o.Subtests {
		if s.Passed {
			count++
		}
	}
	return count
}

func (o outcome) logFailures(t *testing.T, name string) {
	failed := slices.DeleteFunc(slices.Clone(o.Subtests), func(s subtest) bool { return s.Passed })
	if len(failed) > 0 {
		t.Logf("%s fails %d, such as %q: %s", name, len(failed), failed[0].Name, failed[0].Message)
	} else if !o.OK {
		t.Logf("%s has not run to its end", name)
	}
}

// testsIn returns the pages of a folder that use testharness.js, and need no hand.
func (s *server) testsIn(suite string) (names []string) {
	entries, _ := os.ReadDir(s.root + "/" + suite)
	for _, entry := range entries {
		name := suite + "/" + entry.Name()
		if strings.HasSuffix(name, ".any.js") || strings.HasSuffix(name, ".window.js") {
			name = strings.TrimSuffix(name, ".js") + ".html"
		}
		text, _ := s.content(name)
		if path.Ext(name) == ".html" && strings.Contains(text, "testharnessreport.js") && !strings.Contains(name, "-manual") {
			names = append(names, name)
		}
	}
	return names
}

func runAll(t *testing.T, s *server, names []string) map[string]outcome {
	var mu sync.Mutex
	var running sync.WaitGroup
	outcomes, turns := map[string]outcome{}, make(chan struct{}, atOnce)
	for _, name := range names {
		turns <- struct{}{}
		running.Go(func() {
			defer func() { <-turns }()
			o := runFile(t, s, name)
			mu.Lock()
			defer mu.Unlock()
			outcomes[name] = o
		})
	}
	running.Wait()
	return outcomes
}

// runFile gives each a browser of its own. It returns no subtests for one that has not reported in time.
func runFile(t *testing.T, s *server, name string) outcome {
	reported := make(chan outcome, 1)
	s.outcomes.Store("/"+name, reported)
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	var opening sync.WaitGroup
	defer opening.Wait()
	defer cancel()
	opening.Go(func() {
		open := openInForerun
		if *peer {
			open = openInChromium
		}
		if err := open(ctx, s.url(name)); err != nil {
			t.Error(err)
		}
	})
	select {
	case o := <-reported:
		return o
	case <-ctx.Done():
		return outcome{}
	}
}

// openInForerun and openInChromium return when ctx has ended. Only the outcome counts, and not whether the page has loaded.
func openInForerun(ctx context.Context, url string) error {
	config := browser.Config{Policy: browser.Modern()}
	config.Network.DialContext = dialLoopback
	b, err := browser.New(config)
	if err != nil {
		return err
	}
	defer b.Close()
	_, _ = b.NewTab().Navigate(ctx, url)
	<-ctx.Done()
	return nil
}

// dialLoopback refuses name servers too. The names below localhost need none.
func dialLoopback(ctx context.Context, network, address string) (net.Conn, error) {
	if to, err := netip.ParseAddrPort(address); err != nil || !to.Addr().IsLoopback() || to.Port() == 53 {
		return nil, errors.New("the tests stay on loopback")
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}

func openInChromium(ctx context.Context, url string) error {
	program, err := chromium.Find("")
	if err != nil {
		return err
	}
	onlyLoopback := "--host-resolver-rules=MAP localhost 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
	b, err := chromium.Launch(ctx, chromium.Options{Path: program, Flags: []string{onlyLoopback}})
	if err != nil {
		return err
	}
	defer b.Close()
	_ = b.Open(ctx, url)
	<-ctx.Done()
	return nil
}
