// Generate asks the installed Chromium which names its platform has, and writes them to the file that it is given.
package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"time"
)

//go:embed probe.js
var probe string

const timeout = time.Minute

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate FILE")
	}
	catalog, err := ask()
	if err == nil {
		err = os.WriteFile(os.Args[1], catalog, 0o644)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// ask serves the probe on loopback, which makes its page a secure context, and returns what that posts.
func ask() ([]byte, error) {
	answers := make(chan []byte, 1)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `<!doctype html><body><script src="probe.js"></script>`)
	})
	mux.HandleFunc("GET /probe.js", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/javascript")
		fmt.Fprint(w, probe)
	})
	mux.HandleFunc("POST /answer", func(_ http.ResponseWriter, r *http.Request) {
		if answer, err := io.ReadAll(r.Body); err == nil {
			answers <- answer
		}
	})
	server := httptest.NewServer(mux)
	defer server.Close()

	profile, err := os.MkdirTemp("", "catalog")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(profile)
	args := []string{"--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run", "--user-data-dir=" + profile,
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--remote-debugging-port=0"}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	chromium := exec.CommandContext(ctx, "chromium", append(args, server.URL)...)
	if err := chromium.Start(); err != nil {
		return nil, err
	}
	defer func() {
		cancel()
		_ = chromium.Wait() // it has been killed
	}()
	select {
	case answer := <-answers:
		return answer, nil
	case <-ctx.Done():
		return nil, errors.New("the probe has not answered")
	}
}
