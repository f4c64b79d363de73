package stack

import (
	"errors"
	"io"
	"net/http"
	"testing"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/resolver"
)

// answerOverHTTPS answers for a.test, and fails for broken.test.
func (r *rig) answerOverHTTPS(w http.ResponseWriter, req *http.Request) {
	var query, reply dns.Msg
	packet, _ := io.ReadAll(req.Body)
	if query.Unpack(packet) != nil || req.Header.Get("Content-Type") != dnsMessageType || req.Header.Get("X-Key") != "" {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	q := query.Question[0]
	reply.SetReply(&query)
	switch {
	case q.Name == "broken.test.":
		w.WriteHeader(http.StatusBadGateway)
	case q.Name != "a.test.":
		reply.Rcode = dns.RcodeNameError
	case q.Qtype == dns.TypeA:
		reply.Answer = []dns.RR{&dns.A{Hdr: dns.RR_Header{Name: q.Name, Rrtype: q.Qtype, Class: dns.ClassINET, Ttl: 60}, A: r.Addr("a.test").AsSlice()}}
	case q.Qtype == dns.TypeHTTPS:
		record, _ := dns.NewRR(`a.test. 60 IN HTTPS 1 . alpn="h3"`)
		reply.Answer = []dns.RR{record}
	}
	packet, _ = reply.Pack()
	_, _ = w.Write(packet)
}

func TestOnlyItsOwnNameIsAskedPastDNSOverHTTPS(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.config.DNSOverHTTPS = at("https://dns.test/dns-query")
		r.config.Supplied = []Supplied{{Origin: r.config.DNSOverHTTPS, Header: http.Header{"X-Key": {"hush"}}}}
		r.site("dns.test", r.answerOverHTTPS)
		r.Serve(memnet.Site{Hosts: []string{"a.test", "broken.test"}, Handler: http.HandlerFunc(sayProtocol), HTTP3: true})

		r.get("https://a.test/").want(h3).afterTrips(4 + 2)
		r.get("https://none.test/").wantError(resolver.ErrNotFound).after(rtt)
		if err := r.get("https://broken.test/").err; !errors.Is(err, resolver.ErrServerFailure) {
			t.Errorf("a failing server gives %v", err)
		}
		if plain := r.Lookups("a.test") + r.Lookups("broken.test"); plain != 0 || r.Lookups("dns.test") != 1 {
			t.Errorf("%d names were asked in the clear, and the server's %d times", plain, r.Lookups("dns.test"))
		}
	})
}
