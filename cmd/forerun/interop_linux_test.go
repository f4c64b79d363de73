package main

import (
	"cmp"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/forerun-project/forerun/internal/authority"
	"github.com/forerun-project/forerun/internal/report"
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
	eventually(t, name+" listens", func() bool {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", port))
		return err == nil && conn.Close() == nil
	})
}

const images = 30

// startNginx serves a page of many images. As www.test it ends each connection after a few requests,
// by GOAWAY on HTTP/2. Through tinyproxy that would lose data, since it resets a tunnel that one side has closed.
func startNginx(t *testing.T, write func(name, text string) string, plain, secure int) (caFile string) {
	ca, err := authority.New()
	if err != nil {
		t.Fatal(err)
	}
	cert, err := ca.Issue("www.test", "127.0.0.1")
	if err != nil {
		t.Fatal(err)
	}
	key, _ := x509.MarshalPKCS8PrivateKey(cert.PrivateKey)
	pair := write("pair.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Certificate[0]}))+string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	page := "<link rel=dns-prefetch href=//next.test>"
	for i := range images {
		page += fmt.Sprintf("<img src=x.png?%d>", i)
	}
	write("x.png", strings.Repeat("x", 20_000))
	dir := filepath.Dir(write("index.html", page))
	conf := write("nginx.conf", fmt.Sprintf(`daemon off; master_process off; pid %[1]s/pid; events {}
		http {
			access_log off; gzip on; root %[1]s; ssl_certificate %[4]s; ssl_certificate_key %[4]s;
			client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s; uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
			server { listen 127.0.0.1:%[2]d; listen 127.0.0.1:%[3]d ssl http2; }
			server { listen 127.0.0.1:%[2]d; listen 127.0.0.1:%[3]d; server_name www.test; keepalive_requests 12; }
		}`, dir, plain, secure, pair))
	daemon(t, secure, "nginx", "-e", "stderr", "-c", conf)
	return write("ca.pem", string(ca.PEM()))
}

func TestNginxTinyproxyAndDnsmasq(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) string {
		name = filepath.Join(dir, name)
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return name
	}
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
