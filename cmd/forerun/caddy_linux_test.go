package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

// A caddy serves one page as www.test on two ports of loopback, both of which offer HTTP/3 by Alt-Svc.
type caddy struct {
	t             *testing.T
	caFile        string
	open, dropped int            // the second has no HTTP/3 server
	firewall      net.PacketConn // which takes its datagrams, and says nothing
}

func startCaddy(t *testing.T) *caddy {
	needProgram(t, "caddy")
	write, ports := fileWriter(t), freePorts(t)
	ca, pair := writeKeyPair(t, write)
	c := &caddy{t: t, caFile: write("ca.pem", string(ca.PEM())), open: ports[0], dropped: ports[1]}
	var err error
	if c.firewall, err = net.ListenPacket("udp", fmt.Sprint("127.0.0.1:", c.dropped)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.firewall.Close() })
	writeGallery(write, "<!doctype html>")
	for _, folder := range []string{"HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"} {
		t.Setenv(folder, t.TempDir())
	}
	daemon(t, c.open, "caddy", "run", "--adapter=caddyfile", "--config", write("Caddyfile", fmt.Sprintf(`{
			admin off
			auto_https off
			log {
				level ERROR
			}
			servers 127.0.0.1:%[2]d {
				protocols h1 h2
			}
		}
		(site) {
			bind 127.0.0.1
			tls %[3]s %[3]s
			root * %[4]s
			file_server
			header Cache-Control no-store
		}
		https://www.test:%[1]d {
			import site
		}
		https://www.test:%[2]d {
			import site
			header Alt-Svc "h3=\":%[2]d\""
		}`, c.open, c.dropped, pair, filepath.Dir(pair))))
	awaitListener(t, "caddy", c.dropped)
	return c
}

// visit opens the page, and then takes further steps. It returns all the pages that it has loaded.
func (c *caddy) visit(port int, steps string, flags ...string) []result.Page {
	c.t.Helper()
	journey := fileWriter(c.t)("journey.txt", fmt.Sprintf("open https://www.test:%d/\n%s", port, steps))
	args := []string{"run", journey, "--json", "--network=rtt=100ms", "--ca-file", c.caFile, fmt.Sprintf("--resolve=www.test:%d:127.0.0.1", port)}
	cmd := exec.Command("forerun", append(args, flags...)...)
	cmd.Stderr = c.t.Output()
	out, err := cmd.Output()
	var r report.Report
	if err := cmp.Or(err, json.Unmarshal(out, &r)); err != nil {
		c.t.Fatal(err)
	}
	return r.Pages
}

// wantGallery checks that the page and all its images have come whole, by one protocol.
func wantGallery(t *testing.T, p result.Page, protocol string) {
	t.Helper()
	if p.Navigation.NextHopProtocol != protocol || len(p.Resources) != images {
		t.Errorf("the page came by %s with %d resources, want %s", p.Navigation.NextHopProtocol, len(p.Resources), protocol)
	}
	for _, image := range p.Resources {
		if image.DecodedBodySize != 20_000 || image.NextHopProtocol != protocol {
			t.Errorf("%s has %d bytes by %s: %s", image.Name, image.DecodedBodySize, image.NextHopProtocol, image.Error)
		}
	}
}

func TestPageLoadsOverHTTP3FromCaddy(t *testing.T) {
	c, profile := startCaddy(t), "--profile="+t.TempDir()
	pages := c.visit(c.open, "wait 1s\nreload", profile)
	if first := pages[0].Navigation.NextHopProtocol; first != "h2" {
		t.Errorf("before any offer the page came by %s", first)
	}
	wantGallery(t, pages[1], "h3")
	wantGallery(t, c.visit(c.open, "wait 1s\nreload", profile, "--policy=classic")[1], "h2")
}

func TestPageLoadsOverTCPFromCaddyIfUDPIsDropped(t *testing.T) {
	c, profile := startCaddy(t), "--profile="+t.TempDir()
	for range 2 { // the first time it hears of HTTP/3, and the second time it races from the start
		wantGallery(t, c.visit(c.dropped, "", profile)[0], "h2")
	}
	_ = c.firewall.SetReadDeadline(time.Now().Add(time.Second))
	if _, _, err := c.firewall.ReadFrom(make([]byte, 1500)); err != nil {
		t.Errorf("QUIC was never tried: %v", err)
	}
}
