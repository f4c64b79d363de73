package audit

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/net/shaper"
)

func TestMain(m *testing.M) {
	browser.Init()
	os.Exit(m.Run())
}

// files are a site's, by host and path. A name without a host is a.test's.
type files map[string]string

func (f files) with(more files) files {
	all := maps.Clone(f)
	maps.Copy(all, more)
	return all
}

func noise(bytes int) []byte {
	data := make([]byte, bytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// padded returns a script or a stylesheet that has about so many kB when it is compressed.
func padded(code string, kB int) string {
	return code + "\n/*" + hex.EncodeToString(noise(kB*1000)) + "*/"
}

// png returns a file that begins as an image does.
func png(width, height uint32, kB int) string {
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32([]byte("IHDR"), width), height)
	header = append(header, 8, 0, 0, 0, 0)
	header = binary.BigEndian.AppendUint32(header, crc32.ChecksumIEEE(header))
	return "\x89PNG\r\n\x1a\n\x00\x00\x00\x0d" + string(header) + string(noise(kB*1000))
}

// An auditor audits a site on the virtual clock. The zero value has a link of 100 ms, and a desktop.
type auditor struct {
	link        string
	plainServer bool
	onPhone     bool
	live        bool // the site is recorded first, and sends nothing compressed
}

func (o auditor) world(t *testing.T, site files) *replay.World {
	tree := fstest.MapFS{}
	for name, data := range site {
		if !strings.Contains(name, ".test/") {
			name = "a.test/" + name
		}
		tree[name] = &fstest.MapFile{Data: []byte(data)}
	}
	sites, err := lab.Subfolders(tree, func(name string) (*lab.Folder, error) {
		sub, _ := fs.Sub(tree, name)
		folder, err := lab.NewFolder(sub)
		if err == nil {
			folder.Dir, folder.NoCompression = "hosts/"+name, o.live
		}
		return folder, err
	})
	if err != nil {
		t.Fatal(err)
	}
	return &replay.World{Folders: sites, NoPriorities: o.plainServer}
}

func (o auditor) audit(t *testing.T, site files) *Audit {
	t.Helper()
	config := browser.Config{Device: browser.Desktop()}
	config.Network.Link, _ = shaper.Parse(cmp.Or(o.link, "rtt=100ms"))
	config.Policy.Renderer.ProcessModel = browser.SingleProcess
	subject := Subject{Config: config, Other: config, Folder: "hosts"}
	subject.Other.Device = browser.Mobile()
	if o.onPhone {
		subject.Config, subject.Other = subject.Other, subject.Config
	}
	b := &Bench{URL: "https://a.test/", Runs: 1, Timeout: time.Minute, Linger: 5 * time.Second, World: o.world(t, site)}
	var err error
	if subject.Survey, err = b.Survey(t.Context(), subject.Config, true, ""); err != nil {
		t.Fatal(err)
	}
	if o.live {
		b.World, subject.Folder = &replay.World{Recording: har.From(subject.Survey.Trace, "", trace.Redactor{}, true)}, ""
	}
	a, err := b.Audit(t.Context(), subject)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func audited(t *testing.T, site files) *Audit {
	t.Helper()
	return auditor{}.audit(t, site)
}

func near(e stats.Estimate, want float64) bool { return math.Abs(float64(e.MS)-want) <= 25 }

// wantPatch checks the lines that a plan's diff takes out and puts in, in any order.
func wantPatch(t *testing.T, a *Audit, want ...string) {
	t.Helper()
	var got []string
	for line := range strings.Lines(string(a.Plan.Patch)) {
		if strings.ContainsAny(line[:1], "+-") && !strings.HasPrefix(line, "+++ ") && !strings.HasPrefix(line, "--- ") {
			got = append(got, strings.TrimSuffix(line, "\n"))
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("the patch has\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
