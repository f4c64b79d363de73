package resolver

import (
	"testing"
	"testing/synctest"

	"github.com/miekg/dns"
)

func TestHTTPSRecordOffersHTTP3OnlyForItsOwnHostAndPort(t *testing.T) {
	for record, want := range map[string]bool{
		`1 . alpn="h3,h2"`:                          true,
		`1 a.test. alpn="h3" port=443`:              true,
		`1 . alpn="h2"`:                             false,
		`1 other.test. alpn="h3"`:                   false,
		`1 . alpn="h3" port=8443`:                   false,
		`1 . mandatory=key999 alpn="h3" key999="x"`: false,
		`0 .`: false,
	} {
		run(t, func(r *rig) {
			r.server(40*ms, anyA, "a.test. 60 HTTPS "+record)
			r.env.AsksHTTPS = func(string) bool { return true }
			resolver := r.resolver(Config{})
			resolver.want("a.test", "192.0.2.1", 40*ms)
			synctest.Wait()
			if offered, _ := resolver.OffersHTTP3("a.test"); offered != want {
				t.Errorf("with %s it is %v", record, offered)
			}
		})
	}
}

func TestSlowHTTPSRecordHoldsUpNoAddress(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA, `a.test. 60 HTTPS 1 . alpn="h3"`).delay(dns.TypeHTTPS, 500*ms)
		r.env.AsksHTTPS = func(string) bool { return true }
		resolver := r.resolver(Config{MaxQueries: 1})
		resolver.want("a.test", "192.0.2.1", 40*ms)
		resolver.want("b.test", "192.0.2.1", 40*ms)
		offered, pending := resolver.OffersHTTP3("a.test")
		if offered || pending == nil {
			r.t.Fatal("it does not wait for the record")
		}
		<-pending
		if offered, _ := resolver.OffersHTTP3("a.test"); !offered {
			t.Error("the late record does not count")
		}
	})
}
