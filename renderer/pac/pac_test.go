package pac

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func environment() Environment {
	return Environment{
		MyAddress: "10.1.2.3", Zone: time.FixedZone("", -3600), TimeLimit: time.Minute,
		Lookup: func(host string) []string {
			return map[string][]string{"wiki": {"2001:db8::1", "10.0.0.7"}, "10.1.2.3": {"10.1.2.3"}}[host]
		},
	}
}

func TestHelpers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // it is midnight UTC on Saturday, 1 January 2000
		for want, expressions := range map[string][]string{
			"true": {
				`isPlainHostName("wiki")`, `dnsDomainIs("www.a.test", ".a.test")`, `localHostOrDomainIs("www", "www.a.test")`,
				`dnsDomainLevels("www.a.test") == 2`, `shExpMatch(url, "*://a.t?st/*")`, `isResolvable("wiki")`,
				`dnsResolve("wiki") == "10.0.0.7"`, `dnsResolve("gone") === null`, `dnsResolveEx("wiki") == "2001:db8::1;10.0.0.7"`,
				`isInNet("wiki", "10.0.0.0", "255.0.0.0")`, `isInNet(myIpAddress(), "10.1.2.0", "255.255.255.0")`,
				`isInNetEx("2001:db8::1", "2001:db8::/32")`, `convert_addr("1.0.0.2") == 16777218`,
				`weekdayRange("FRI")`, `weekdayRange("SAT", "MON", "GMT")`, `dateRange(31)`, `dateRange("NOV", "FEB")`,
				`dateRange(1, "JAN", 2000, "GMT")`, `dateRange(24, "DEC", 1999, 1, "JAN", 2000)`,
				`timeRange(23)`, `timeRange(22, 30, 1, 0)`, `timeRange(0, 0, 0, 0, 0, 30, "GMT")`,
			},
			"false": {
				`isPlainHostName(host)`, `localHostOrDomainIs("www.b.test", "www.a.test")`, `shExpMatch("aXtest", "a.test")`,
				`isResolvable("gone")`, `isInNet("gone", "0.0.0.0", "0.0.0.0")`, `isInNet("wiki", "10.1.0.0", "255.255.0.0")`,
				`weekdayRange("MON", "FRI", "GMT")`, `dateRange(2000)`, `dateRange(1, "JUN", 15, "AUG")`, `timeRange(9, 17)`, `timeRange()`,
			},
		} {
			for _, expression := range expressions {
				script, err := Load("function FindProxyForURL(url, host) { return String("+expression+") }", environment())
				if err != nil {
					t.Fatal(err)
				}
				if got, err := script.Find("http://a.test/x/y", "a.test"); got != want {
					t.Errorf("%s is %q, %v", expression, got, err)
				}
			}
		}
	})
}

func TestFailuresAreNamed(t *testing.T) {
	for source, want := range map[string]string{
		"<html>":                         "SyntaxError",
		"var x":                          "no function FindProxyForURL",
		"for (;;) {}":                    "ran for more than",
		"function FindProxyForURL() {}":  "did not return a string",
		"function FindProxyForURL() {x}": "x is not defined",
		"FindProxyForURL = () => { FindProxyForURL() }": "recursion",
	} {
		env := environment()
		if strings.HasPrefix(source, "for") {
			env.TimeLimit = time.Millisecond
		}
		script, err := Load(source, env)
		if err == nil {
			_, err = script.Find("", "")
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", source, err)
		}
	}
}
