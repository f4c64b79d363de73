// Package chromium drives an installed Chromium, as a peer to compare with.
package chromium

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/chromedp/cdproto"
	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/preload"
	"github.com/chromedp/cdproto/target"
	"github.com/chromedp/chromedp"

	forerun "github.com/forerun-project/forerun/browser"
)

// Find returns the program of the given name or path, or else the first full Chromium that is installed.
func Find(name string) (string, error) {
	if runtime.GOOS == "windows" {
		return "", errors.New("driving Chromium takes Linux or macOS")
	} else if name != "" {
		path, err := exec.LookPath(name)
		if err != nil {
			return "", fmt.Errorf("there is no program %s", name)
		}
		return path, nil
	}
	for _, name := range []string{
		"chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome",
		"/Applications/Chromium.app/Contents/MacOS/Chromium", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
	} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("neither chromium nor google-chrome is on PATH")
}

// Options say how to start one.
type Options struct {
	Path  string
	Flags []string

	// Device is what it shows pages on. The zero value is the desktop, with Chromium's own user agent.
	Device forerun.Device

	// Slowdown, if it is above 1, makes the work of its pages so many times slower.
	Slowdown float64

	// QUICHosts are those with which it may speak QUIC, although no public authority vouches for them. Without any it never does.
	QUICHosts []string

	// Start, if set, starts the command in its own way.
	Start func(*exec.Cmd) error
}

// A Prerender is Chromium's account of one. Status is empty while it waits.
type Prerender struct {
	URL    string
	Status preload.PrerenderFinalStatus
}

// A Browser is one Chromium with a new profile, and the tab that is in front. Its methods are for one goroutine.
type Browser struct {
	// Version is such as Chrome/156.0.1.2.
	Version string

	options  Options
	devtools devtools
	cmd      *exec.Cmd
	profile  string
	stderr   tail

	mu         sync.Mutex
	tab        target.SessionID
	pages      map[target.SessionID]target.ID // of the tab: the visible one, and those that are prerendered or have been left
	prerenders []Prerender
}

// Third-party cookies stay allowed, as in stock Chrome. Debian's build blocks them, which changes what shares a socket.
const preferences = `{"profile": {"cookie_controls_mode": 0, "block_third_party_cookies": false}}`

// Launch returns a browser with one empty tab. The caller must close it.
func Launch(ctx context.Context, options Options) (_ *Browser, err error) {
	if options.Device == (forerun.Device{}) {
		options.Device = forerun.Desktop()
		options.Device.UserAgent = ""
	}
	b := &Browser{options: options}
	if b.profile, err = os.MkdirTemp("", "forerun-chromium-"); err != nil {
		return nil, err
	}
	if err = b.start(options); err != nil {
		return nil, errors.Join(err, os.RemoveAll(b.profile))
	}
	version, err := call(ctx, &b.devtools, "", browser.GetVersion, cdp.Empty{})
	b.Version = version.Product
	if err == nil {
		err = b.NewTab(ctx)
	}
	if err != nil {
		b.Close()
		return nil, fmt.Errorf("%s did not start: %w%s", options.Path, err, b.stderr.lastLine())
	}
	return b, nil
}

// quicFlag names a port that nothing asks for. So it forces QUIC on nobody, and Chromium has to find it in the usual ways.
func quicFlag(hosts []string) string {
	if len(hosts) == 0 {
		return "--disable-quic"
	}
	return "--origin-to-force-quic-on=" + strings.Join(hosts, ":1,") + ":1"
}

func (b *Browser) start(options Options) error {
	folder := filepath.Join(b.profile, "Default")
	if err := errors.Join(os.Mkdir(folder, 0o700), os.WriteFile(filepath.Join(folder, "Preferences"), []byte(preferences), 0o600)); err != nil {
		return err
	}
	b.cmd = exec.Command(options.Path, append([]string{
		"--headless", "--remote-debugging-pipe", "--user-data-dir=" + b.profile, "--no-first-run", "--no-proxy-server",
		"--disable-gpu", "--disable-extensions", "--disable-sync", "--disable-background-networking", "--disable-component-update",
		"--disable-features=HttpsUpgrades,HttpsFirstBalancedModeAutoEnable", fmt.Sprintf("--window-size=%d,%d", options.Device.Width, options.Device.Height), quicFlag(options.QUICHosts),
	}, options.Flags...)...)
	if os.Geteuid() == 0 {
		b.cmd.Args = append(b.cmd.Args, "--no-sandbox") // it refuses to start otherwise
	}
	theirIn, out, err := os.Pipe()
	if err != nil {
		return err
	}
	defer theirIn.Close()
	in, theirOut, err := os.Pipe()
	if err != nil {
		return errors.Join(err, out.Close())
	}
	defer theirOut.Close()
	b.cmd.ExtraFiles = []*os.File{theirIn, theirOut}
	b.cmd.Stderr = &b.stderr
	b.cmd.WaitDelay = closeTimeout
	b.devtools = devtools{conn: chromedp.NewPipeConn(in, out), gone: make(chan struct{}), pending: map[int64]chan *cdproto.Message{}}
	if options.Start == nil {
		options.Start = (*exec.Cmd).Start
	}
	if err := options.Start(b.cmd); err != nil {
		return errors.Join(err, b.devtools.conn.Close())
	}
	go b.devtools.read(b.hear)
	return nil
}

func (b *Browser) hear(m *cdproto.Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch string(m.Method) {
	case target.AttachedToTarget.Method:
		var e target.EventAttachedToTarget
		if json.Unmarshal(m.Params, &e) == nil && m.SessionID == b.tab && e.TargetInfo.Type == "page" {
			b.pages[e.SessionID] = e.TargetInfo.TargetID
			go do(context.Background(), &b.devtools, e.SessionID, preload.Enable, cdp.Empty{}) //nolint:errcheck // the page may be gone
		}
	case preload.PrerenderStatusUpdated.Method:
		var e preload.EventPrerenderStatusUpdated
		if json.Unmarshal(m.Params, &e) != nil || e.Status == preload.IngStatusPending {
			return
		}
		if e.Status == preload.IngStatusSuccess {
			e.PrerenderStatus = preload.PrerenderFinalStatusActivated
		}
		if p := (Prerender{e.Key.URL, e.PrerenderStatus}); !slices.Contains(b.prerenders, p) {
			b.prerenders = append(b.prerenders, p)
		}
	}
}

// Prerenders returns each state that one has been in, the earliest first.
func (b *Browser) Prerenders() []Prerender {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.prerenders)
}

const closeTimeout = 5 * time.Second

// Close returns when the browser has gone, and its profile too.
func (b *Browser) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = b.cmd.Process.Kill() })()
	_ = do(ctx, &b.devtools, "", browser.Close, cdp.Empty{})
	b.devtools.conn.Close()
	_ = b.cmd.Wait()
	_ = os.RemoveAll(b.profile)
}

// A tail keeps the end of what is written to it.
type tail struct{ data []byte }

func (t *tail) Write(b []byte) (int, error) {
	const kept = 1024
	t.data = append(t.data, b...)
	t.data = bytes.Clone(t.data[max(0, len(t.data)-kept):])
	return len(b), nil
}

func (t *tail) lastLine() string {
	text := strings.TrimSpace(string(t.data))
	if text == "" {
		return ""
	}
	return ": " + text[strings.LastIndexByte(text, '\n')+1:]
}

// Trust returns the flag that has it accept certificates by the hash of their key.
func Trust(pin string) string { return "--ignore-certificate-errors-spki-list=" + pin }

// ResolverRules returns the flag that sends each HOST:PORT of routes elsewhere, and leaves all other hosts unknown.
func ResolverRules(routes map[string]netip.AddrPort) string {
	var rules strings.Builder
	for from, to := range routes {
		fmt.Fprintf(&rules, "MAP %s %s,", from, to)
	}
	return "--host-resolver-rules=" + rules.String() + "MAP * ~NOTFOUND"
}

// ResolveOnly returns the flag that leaves all but the given hosts unknown, without a lookup.
func ResolveOnly(hosts []string) string {
	flag := "--host-resolver-rules=MAP * ~NOTFOUND"
	for _, host := range hosts {
		flag += ",EXCLUDE " + host
	}
	return flag
}
