package profile

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/internal/kv"
	"github.com/forerun-project/forerun/internal/kv/kvtest"
	"github.com/forerun-project/forerun/net/cookies"
)

// cookiesOf returns one version of a site's cookies. All versions have one length of several pages, so a mix of two would decode.
func cookiesOf(site string, version int) []cookies.Saved {
	tag := fmt.Sprintf("%03d", version)
	return []cookies.Saved{{Domain: site, Name: tag, Value: strings.Repeat(tag, 3000)}}
}

// stateHistory saves cookies, and returns the states of the file with the versions that each holds.
func stateHistory(t *testing.T, dir string, random *rand.Rand) (history kvtest.History, versions []map[string]int) {
	p, _, _, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	latest := map[string]int{}
	for version := range 40 {
		site := fmt.Sprintf("s%d.test", random.IntN(8))
		p.SaveCookies(site, cookiesOf(site, version))
		latest[site] = version
		history.Record(t, filepath.Join(dir, stateName))
		versions = append(versions, maps.Clone(latest))
	}
	if err := p.Close(); err != nil {
		t.Fatal(err)
	}
	return history, versions
}

// reopen returns the versions in an image, all of which must be whole.
func reopen(t *testing.T, dir string, image []byte) (map[string]int, error) {
	t.Helper()
	kvtest.Write(t, filepath.Join(dir, stateName), image)
	p, _, jar, err := Open(dir)
	if err != nil {
		return nil, err
	}
	versions := map[string]int{}
	for _, c := range jar {
		version, _ := strconv.Atoi(c.Name)
		if c != cookiesOf(c.Domain, version)[0] {
			t.Errorf("%s has a cookie that was never saved", c.Domain)
		}
		versions[c.Domain] = version
	}
	p.SaveCookies("new.test", cookiesOf("new.test", 0))
	return versions, p.Close()
}

// A change syncs its pages, and only then writes the meta page that names them.
// So a loss of power leaves any part of one change's pages under the old meta pages.
func TestLossOfPowerCostsOnlyTheChangeInProgress(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(5, 6)), t.TempDir()
	history, versions := stateHistory(t, dir, random)
	for i := range len(history) - 1 {
		image := history[i : i+2].Image(random)
		copy(image, history[i][:2*os.Getpagesize()])
		got, err := reopen(t, dir, image)
		if err != nil || !maps.Equal(got, versions[i]) {
			t.Errorf("during change %d: got %v, %v; want %v", i+1, got, err, versions[i])
		}
	}
}

// A disk that only claims to sync can leave any mix.
func TestStateOfPagesOfDifferentAgesIsWholeOrRefused(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(7, 8)), t.TempDir()
	history, _ := stateHistory(t, dir, random)
	const rounds = 150
	refused := 0
	for range rounds {
		_, err := reopen(t, dir, history[20:].Image(random))
		if errors.Is(err, kv.ErrDamaged) && strings.Contains(err.Error(), `remove its file "state"`) {
			refused++
		} else if err != nil {
			t.Error(err)
		}
	}
	if refused < 15 || refused > rounds-15 {
		t.Errorf("%d of %d images were refused, which leaves one case nearly untried", refused, rounds)
	}
}

func TestValueWithoutAChecksumIsRead(t *testing.T) {
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(cookiesOf("a.test", 1)); err != nil {
		t.Fatal(err)
	}
	if jar, err := decode[[]cookies.Saved](data.Bytes()); err != nil || !slices.Equal(jar, cookiesOf("a.test", 1)) {
		t.Errorf("got %d cookies, %v", len(jar), err)
	}
}
