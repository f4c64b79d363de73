package wpt

import (
	"encoding/json"
	"fmt"
	"html"
	"mime"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// A server is as much of wptserve as needs no Python: files with their headers, templates, pipes, and the pages around scripts.
// It listens on loopback, as localhost and the names below that.
type server struct {
	root  string
	ports [2]string

	outcomes sync.Map // a chan outcome for the path of each test that is running
}

// An outcome is what testharness.js reports of one file.
type outcome struct {
	Path     string
	OK       bool // the harness itself has met no error, and has not timed out
	Subtests []subtest
}

type subtest struct {
	Name, Message string
	Passed        bool
}

// reporter sets the time limit itself, since copies of testharness.js differ in theirs.
const reporter = `setup({output: false, explicit_timeout: true});
{
	setTimeout(timeout, 10000);
	const send = fetch.bind(window), text = JSON.stringify, path = location.pathname;
	add_completion_callback((tests, harness) => window === top && send("/outcome", {method: "POST", body: text({
		path, ok: harness.status === 0, subtests: tests.map((t) => ({name: t.name, message: t.message, passed: t.status === 0})),
	})}));
}`

func serve(t *testing.T, root string) *server {
	s := &server{root: root}
	for i := range s.ports {
		listening := httptest.NewServer(s)
		t.Cleanup(listening.Close)
		_, s.ports[i], _ = net.SplitHostPort(listening.Listener.Addr().String())
	}
	return s
}

func (s *server) url(name string) string { return "http://localhost:" + s.ports[0] + "/" + name }

func (s *server) read(name string) (string, error) {
	data, err := os.ReadFile(filepath.Join(s.root, filepath.FromSlash(path.Clean("/"+name))))
	return string(data), err
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path
	if name == "/outcome" {
		s.takeOutcome(r)
		return
	}
	body, err := s.content(name)
	if err != nil || path.Ext(name) == ".py" {
		http.NotFound(w, r)
		return
	}
	kind, _, _ := strings.Cut(mime.TypeByExtension(path.Ext(name)), ";")
	w.Header().Set("Content-Type", kind)
	headers, _ := s.read(name + ".headers")
	for line := range strings.Lines(headers) {
		if key, value, ok := strings.Cut(line, ":"); ok {
			setHeader(w.Header(), key, value)
		}
	}
	pipes := r.URL.Query().Get("pipe")
	if strings.Contains(name, ".sub.") || strings.Contains(pipes, "sub") {
		body = s.substitute(body, r)
	}
	w.WriteHeader(applyPipes(pipes, w.Header(), r))
	fmt.Fprint(w, body)
}

func (s *server) takeOutcome(r *http.Request) {
	var o outcome
	if json.NewDecoder(r.Body).Decode(&o) != nil {
		return
	}
	if waiting, ok := s.outcomes.LoadAndDelete(o.Path); ok {
		waiting.(chan outcome) <- o
	}
}

func setHeader(header http.Header, key, value string) {
	if strings.EqualFold(key, "Content-Type") {
		header.Del(key)
	}
	header.Add(strings.TrimSpace(key), strings.TrimSpace(value))
}

var metaScript = regexp.MustCompile(`(?m)^// META: script=(\S+)`)

func (s *server) content(name string) (string, error) {
	switch {
	case name == "/resources/testharnessreport.js":
		return reporter, nil
	case !strings.HasSuffix(name, ".any.html") && !strings.HasSuffix(name, ".window.html"):
		return s.read(name)
	}
	name = strings.TrimSuffix(name, ".html") + ".js"
	text, err := s.read(name)
	scripts := []string{"/resources/testharness.js", "/resources/testharnessreport.js"}
	for _, match := range metaScript.FindAllStringSubmatch(text, -1) {
		scripts = append(scripts, match[1])
	}
	page := `<!doctype html><meta charset=utf-8><script>GLOBAL = {isWindow: () => true, isWorker: () => false}</script><div id=log></div>`
	for _, script := range append(scripts, name) {
		page += `<script src="` + html.EscapeString(script) + `"></script>`
	}
	return page, err
}

var placeholder = regexp.MustCompile(`\{\{([\w$:()]+)(?:\[(\w*)\])?(?:\[(\w*)\])?\}\}`)

func (s *server) substitute(body string, r *http.Request) string {
	below := func(label string) string { return strings.TrimPrefix(label+".localhost", ".") }
	return placeholder.ReplaceAllStringFunc(body, func(text string) string {
		switch match := placeholder.FindStringSubmatch(text); {
		case match[1] == "host":
			return "localhost"
		case match[1] == "domains":
			return below(match[2])
		case match[1] == "hosts" && match[2] == "alt":
			return "127.0.0.1"
		case match[1] == "hosts":
			return below(match[3])
		case match[1] == "ports" && match[3] == "1":
			return s.ports[1]
		case match[1] == "ports", match[1] == "location" && match[2] == "port":
			return s.ports[0]
		case match[1] == "GET":
			return r.URL.Query().Get(match[2])
		}
		return text
	})
}

var pipe = regexp.MustCompile(`(\w+)\(([^,)]*),?([^)]*)\)`)

// applyPipes returns the status.
func applyPipes(pipes string, header http.Header, r *http.Request) int {
	status := http.StatusOK
	for _, match := range pipe.FindAllStringSubmatch(pipes, -1) {
		switch match[1] {
		case "status":
			status, _ = strconv.Atoi(match[2])
		case "header":
			setHeader(header, match[2], strings.TrimSuffix(match[3], ",True"))
		case "trickle":
			_, seconds, _ := strings.Cut(match[2], "d")
			delay, _ := time.ParseDuration(seconds + "s")
			select {
			case <-time.After(delay):
			case <-r.Context().Done():
			}
		}
	}
	return status
}
