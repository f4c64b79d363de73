package main

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// A witness serves a page whose scripts are checked by their integrity, and knows which cookie the browser has proved to hold.
type witness struct {
	*httptest.Server
	t                *testing.T
	profile          string
	issued, returned atomic.Int64
	fetched          atomic.Int64 // scripts
	asked            chan struct{}
}

func scriptBody(n int) string {
	return fmt.Sprintf("/*%s*/", strings.Repeat(strconv.Itoa(n), 1000+4000*n))
}

func newWitness(t *testing.T) *witness {
	w := &witness{t: t, profile: filepath.Join(t.TempDir(), "profile"), asked: make(chan struct{}, 1000)}
	w.Server = httptest.NewServer(w)
	t.Cleanup(w.Close)
	return w
}

func (w *witness) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	var held int64
	if c, err := r.Cookie("n"); err == nil {
		held, _ = strconv.ParseInt(c.Value, 10, 64)
	}
	if n, err := strconv.Atoi(r.URL.Path[1:]); err == nil {
		w.fetched.Add(1)
		if held > w.returned.Load() {
			w.returned.Store(held)
		}
		rw.Header().Set("Cache-Control", "max-age=600")
		fmt.Fprint(rw, scriptBody(n))
		return
	}
	if held < w.returned.Load() {
		w.t.Errorf("the browser has cookie %d, and had %d before", held, w.returned.Load())
	}
	visit := w.issued.Add(1)
	rw.Header().Set("Set-Cookie", fmt.Sprintf("n=%d; Max-Age=600", visit))
	for n := range 10 {
		sum := sha256.Sum256([]byte(scriptBody(n)))
		fmt.Fprintf(rw, `<script src="%d?%d" integrity="sha256-%s"></script>`, n, visit/2, base64.StdEncoding.EncodeToString(sum[:]))
	}
	w.asked <- struct{}{}
}

// load runs forerun in a shell, after the given command.
func (w *witness) load(first string) *exec.Cmd {
	return exec.Command("sh", "-c", first+`; exec forerun load --offline --set predictor.noPrefresh=true --profile "$0" "$1"`, w.profile, w.URL)
}

func (w *witness) wantWholeLoad(first string) string {
	w.t.Helper()
	out, err := w.load(first).CombinedOutput()
	if err != nil || strings.Contains(string(out), "integrity") || strings.Contains(string(out), "ERR") {
		w.t.Fatalf("%v: %s", err, out)
	}
	return string(out)
}

func TestProfileSurvivesKills(t *testing.T) {
	w, random := newWitness(t), rand.New(rand.NewPCG(1, 2))
	for round := range 12 {
		cmd := w.load(":")
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		if round > 2 { // the first die while the profile is being made
			<-w.asked
		}
		time.Sleep(time.Duration(random.IntN(60)) * time.Millisecond)
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		w.wantWholeLoad(":")
		for len(w.asked) > 0 {
			<-w.asked
		}
	}
	if w.returned.Load() == 0 {
		t.Error("no cookie ever came back")
	}
}

func TestProfileSurvivesAFullDiskAndDamage(t *testing.T) {
	w := newWitness(t)
	w.wantWholeLoad(":")
	committed := w.returned.Load()
	if out := w.wantWholeLoad("ulimit -f 8"); !strings.Contains(out, "could not take all that is new") { // each write past 4 kB fails
		t.Errorf("no warning in %s", out)
	}
	w.returned.Store(committed)
	w.wantWholeLoad(":")
	w.wantWholeLoad(":")

	bodies, _ := filepath.Glob(filepath.Join(w.profile, "cache", "bodies", "*"))
	for _, name := range bodies {
		data, _ := os.ReadFile(name)
		data[len(data)/2]++
		if err := os.WriteFile(name, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	before := w.fetched.Load()
	w.wantWholeLoad(":")
	if w.fetched.Load()-before != 6 {
		t.Errorf("%d scripts were fetched again, want the 6 with files of their own", w.fetched.Load()-before)
	}
}

func TestSecondProcessOnAProfileIsTold(t *testing.T) {
	w := newWitness(t)
	first := exec.Command("forerun", "load", "--offline", "--linger", "1m", "--profile", w.profile, w.URL)
	if err := first.Start(); err != nil {
		t.Fatal(err)
	}
	<-w.asked
	out, _ := w.load(":").CombinedOutput()
	_ = first.Process.Kill()
	_ = first.Wait()
	if !strings.Contains(string(out), "another process has it open") {
		t.Errorf("got %s", out)
	}
}
