package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/internal/authority"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
)

// These tests load pages from servers that others wrote, all on loopback.

func needProgram(t *testing.T, name string) string {
	path, err := exec.LookPath(name)
	if err != nil {
		if path, err = exec.LookPath("/usr/sbin/" + name); err != nil {
			t.Skipf("%s is not installed", name)
		}
	}
	return path
}

// freePorts holds all its ports at once, so that they differ.
func freePorts(t *testing.T) (ports [4]int) {
	for i := range ports {
		ln, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer ln.Close()
		ports[i] = ln.Addr().(*net.TCPAddr).Port
	}
	return ports
}

// daemon runs a program until the test ends, and returns when it listens on port.
func daemon(t *testing.T, port int, name string, args ...string) {
	cmd := exec.Command(needProgram(t, name), args...)
	cmd.Stderr, cmd.SysProcAttr = t.Output(), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	awaitListener(t, name, port)
}

func awaitListener(t *testing.T, name string, port int) {
	eventually(t, name+" listens", func() bool {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", port))
		return err == nil && conn.Close() == nil
	})
}

const images = 30

// fileWriter returns a function that writes a file in a folder of the test's, and returns its path.
func fileWriter(t *testing.T) func(name, text string) string {
	dir := t.TempDir()
	return func(name, text string) string {
		name = filepath.Join(dir, name)
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return name
	}
}

// writeKeyPair makes a certificate for www.test and 127.0.0.1, and returns the file that has it and its key.
func writeKeyPair(t *testing.T, write func(name, text string) string) (ca *authority.Authority, pair string) {
	ca, err := authority.New()
	if err != nil {
		t.Fatal(err)
	}
	cert, err := ca.Issue("www.test", "127.0.0.1")
	if err != nil {
		t.Fatal(err)
	}
	key, _ := x509.MarshalPKCS8PrivateKey(cert.PrivateKey)
	return ca, write("pair.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Certificate[0]}))+string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
}

// runNginx starts nginx with the given server blocks. All that has no bearing on where it keeps its files is left at its default.
func runNginx(t *testing.T, write func(name, text string) string, port int, servers string) *authority.Authority {
	ca, pair := writeKeyPair(t, write)
	conf := write("nginx.conf", fmt.Sprintf(`daemon off; master_process off; pid %[1]s/pid; events {}
		http {
			access_log off; root %[1]s; ssl_certificate %[2]s; ssl_certificate_key %[2]s;
			client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s; uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
			%[3]s
		}`, filepath.Dir(pair), pair, servers))
	daemon(t, port, "nginx", "-e", "stderr", "-c", conf)
	return ca
}

// writeGallery makes a page of many images, which begins with the given markup.
func writeGallery(write func(name, text string) string, page string) {
	for i := range images {
		page += fmt.Sprintf("<img src=x.png?%d>", i)
	}
	write("x.png", strings.Repeat("x", 20_000))
	write("index.html", page)
}

// startNginx serves the gallery. As www.test it ends each connection after a few requests,
// by GOAWAY on HTTP/2. Through tinyproxy that would lose data, since it resets a tunnel that one side has closed.
func startNginx(t *testing.T, write func(name, text string) string, plain, secure int) (caFile string) {
	writeGallery(write, "<link rel=dns-prefetch href=//next.test>")
	ca := runNginx(t, write, secure, fmt.Sprintf(`gzip on;
		server { listen 127.0.0.1:%[1]d; listen 127.0.0.1:%[2]d ssl http2; }
		server { listen 127.0.0.1:%[1]d; listen 127.0.0.1:%[2]d; server_name www.test; keepalive_requests 12; }`, plain, secure))
	return write("ca.pem", string(ca.PEM()))
}

// By default nginx ends a connection after 1,000 requests, and drops those that have crossed its GOAWAY.
func TestPOSTsThroughNginxAllArriveOnce(t *testing.T) {
	const clients, each = 48, 100
	for name, noHTTP2 := range map[string]bool{"HTTP2": false, "HTTP1": true} {
		t.Run(name, func(t *testing.T) {
			var arrivals [clients * each]atomic.Int32
			backend := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
				var order int
				if _, err := fmt.Fscan(req.Body, &order); err != nil {
					t.Error(err)
				}
				arrivals[order].Add(1)
			}))
			defer backend.Close()
			port := freePorts(t)[0]
			ca := runNginx(t, fileWriter(t), port, fmt.Sprintf("server { listen 127.0.0.1:%d ssl http2; location / { proxy_pass %s; } }", port, backend.URL))

			config := stack.Config{TLSClientConfig: &tls.Config{RootCAs: x509.NewCertPool()}, Log: new(netlog.Log)}
			config.TLSClientConfig.RootCAs.AddCert(ca.Root)
			config.Policy.HTTP.NoHTTP2 = noHTTP2
			var resent atomic.Int32
			config.Log.Observe(func(e netlog.Entry) {
				if _, ok := e.Event.(netlog.RequestResent); ok {
					resent.Add(1)
				}
			})
			s := stack.New(config)
			defer s.Close()

			var posting sync.WaitGroup
			for client := range clients {
				posting.Go(func() {
					for i := range each {
						resp, err := (&http.Client{Transport: s}).Post(fmt.Sprint("https://127.0.0.1:", port), "text/plain", strings.NewReader(fmt.Sprint(client*each+i)))
						if err != nil {
							t.Error(err)
							continue
						}
						resp.Body.Close()
					}
				})
			}
			posting.Wait()
			once := 0
			for i := range arrivals {
				if arrivals[i].Load() == 1 {
					once++
				}
			}
			t.Logf("%d of %d arrived once, after %d resends", once, len(arrivals), resent.Load())
			if once != len(arrivals) {
				t.Fail()
			}
		})
	}
}

func TestNginxTinyproxyAndDnsmasq(t *testing.T) {
	write := fileWriter(t)
	ports := freePorts(t)
	plain, secure, dns, proxy := ports[0], ports[1], ports[2], ports[3]
	caFile := startNginx(t, write, plain, secure)
	daemon(t, dns, "dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--bind-interfaces", "--listen-address=127.0.0.1",
		fmt.Sprint("--port=", dns), "--local=/test/", "--host-record=origin.test,proxy.test,127.0.0.1", "--cname=www.test,origin.test")
	daemon(t, proxy, "tinyproxy", "-d", "-c", write("tinyproxy.conf", fmt.Sprintf("Port %d\nListen 127.0.0.1\nMaxClients 100\nBasicAuth me secret\nLogLevel Critical\n", proxy)))

	// The proxy has no name server of ours, so it is asked for addresses. Its own name comes from dnsmasq.
	via := fmt.Sprintf("--proxy=me:secret@proxy.test:%d", proxy)
	for name, tt := range map[string]struct{ url, flag, protocol, verdict string }{
		"HTTP/1.1":              {fmt.Sprint("http://www.test:", plain), "", "http/1.1", "failed"},
		"HTTP/1.1 over TLS":     {fmt.Sprint("https://www.test:", secure), "--set=http.noHTTP2=true", "http/1.1", "failed"},
		"HTTP/2":                {fmt.Sprint("https://www.test:", secure), "", "h2", "failed"},
		"HTTP/1.1 by the proxy": {fmt.Sprint("http://127.0.0.1:", plain), via, "http/1.1", "ignored"},
		"HTTP/2 by the proxy":   {fmt.Sprint("https://127.0.0.1:", secure), via, "h2", "ignored"},
	} {
		t.Run(name, func(t *testing.T) {
			cmd := exec.Command("forerun", "load", "--json", "--ca-file", caFile, fmt.Sprint("--dns-server=127.0.0.1:", dns), cmp.Or(tt.flag, "--json"), tt.url)
			cmd.Stderr, cmd.Env = t.Output(), append(os.Environ(), "no_proxy=", "NO_PROXY=")
			out, err := cmd.Output()
			var r report.Report
			if err := cmp.Or(err, json.Unmarshal(out, &r)); err != nil {
				t.Fatal(err)
			}
			page := r.Pages[0]
			if n := page.Navigation; n.NextHopProtocol != tt.protocol || n.EncodedBodySize >= n.DecodedBodySize && tt.flag != via || len(page.Resources) != images || string(page.Hints[0].Verdict) != tt.verdict {
				t.Errorf("got %+v, %d resources and %+v", n, len(page.Resources), page.Hints)
			}
			for _, image := range page.Resources {
				if image.DecodedBodySize != 20_000 {
					t.Errorf("%s has %d bytes: %s", image.Name, image.DecodedBodySize, image.Error)
				}
			}
		})
	}

	out, _ := exec.Command("forerun", "load", fmt.Sprint("--proxy=me:wrong@127.0.0.1:", proxy), fmt.Sprint("https://127.0.0.1:", secure)).CombinedOutput()
	if !strings.Contains(string(out), "valid user name and password") {
		t.Errorf("with a wrong password: %s", out)
	}
}
