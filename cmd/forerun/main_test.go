package main

import (
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/netns"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

func TestMain(m *testing.M) {
	browser.Init()
	netns.Init()
	// The commands under test inherit these.
	for _, name := range []string{"http_proxy", "https_proxy", "all_proxy"} {
		os.Unsetenv(name)
		os.Unsetenv(strings.ToUpper(name))
	}
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	testscript.Main(m, map[string]func(){"forerun": main})
}

// TestScripts runs the sessions in testdata. They have servers at $HTTP and $HTTPS, a port that refuses at $SHUT,
// and the certificate of $HTTPS in server.pem.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata", Setup: startServers,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "faster": faster, "expand": expand},
	})
}

func startServers(env *testscript.Env) error {
	plain, secure := httptest.NewServer(oddities()), httptest.NewUnstartedServer(oddities())
	secure.Config.ErrorLog, secure.EnableHTTP2 = log.New(io.Discard, "", 0), true
	secure.StartTLS()
	env.Defer(plain.Close)
	env.Defer(secure.Close)
	env.Setenv("GORACE", os.Getenv("GORACE"))
	env.Setenv("HTTP", plain.Listener.Addr().String())
	env.Setenv("HTTPS", secure.Listener.Addr().String())
	env.Setenv("PORT", strconv.Itoa(plain.Listener.Addr().(*net.TCPAddr).Port))
	env.Setenv("SECURE_PORT", strconv.Itoa(secure.Listener.Addr().(*net.TCPAddr).Port))
	env.Setenv("SHUT", "127.0.0.1:4")
	if err := startGuardedServers(env); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(env.WorkDir, "server.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}), 0o600)
}

func oddities() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<p>hello") })
	mux.Handle("/loop", http.RedirectHandler("/loop", http.StatusFound))
	mux.HandleFunc("/empty", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/binary", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, 100)) })
	mux.HandleFunc("/endless", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "<p>to be continued")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	// The staging site wants all its secrets, and then sends the visitor to another origin, which wants none.
	mux.HandleFunc("/staging", func(w http.ResponseWriter, r *http.Request) {
		_, password, _ := r.BasicAuth()
		if password != "hush1" || r.Header.Get("X-Key") != "hush2" || r.Header.Get("Cookie") != "id=hush3" || r.UserAgent() != "tester" {
			http.Error(w, "<p>no", http.StatusUnauthorized)
			return
		}
		http.Redirect(w, r, "//"+strings.Replace(r.Host, "staging", "other", 1)+"/public", http.StatusFound)
	})
	mux.HandleFunc("/public", func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(fmt.Sprint(r.Header), "hush") || r.Header["Authorization"] != nil {
			w.WriteHeader(http.StatusTeapot)
		}
		fmt.Fprint(w, "<p>welcome")
	})
	return mux
}

// exits runs a command, and checks its exit code: exits 3 forerun load ...
func exits(ts *testscript.TestScript, _ bool, args []string) {
	if err := ts.Exec(args[1], args[2:]...); fmt.Sprint(err) != "exit status "+args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// faster checks that, in the JSON report on stdout, the second page loaded before the first.
func faster(ts *testscript.TestScript, _ bool, _ []string) {
	var r report.Report
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &r))
	if first, second := r.Pages[0].Navigation.LoadEventStart, r.Pages[1].Navigation.LoadEventStart; second <= 0 || second >= first {
		ts.Fatalf("they loaded after %v and %v ms", first, second)
	}
}

// expand puts the script's variables into a file, for the addresses of its servers: expand FILE
func expand(ts *testscript.TestScript, _ bool, args []string) {
	text := os.Expand(ts.ReadFile(args[0]), func(name string) string {
		if name == "PASSWORD" { // which is for forerun to look up
			return "$PASSWORD"
		}
		return ts.Getenv(name)
	})
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o600))
}
