// Package reports writes the violations of a Content-Security-Policy as servers expect them, and reads where they are to go.
package reports

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/dunglas/httpsfv"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// MaxURLs bounds those of one report-uri directive that are sent to.
const MaxURLs = 10

// A Document is what each of its reports says of it.
type Document struct {
	URL, Referrer, UserAgent string
	Status                   int
}

// A Body is that of a POST.
type Body struct {
	Type string
	JSON []byte
}

func disposition(v csp.Violation) string {
	if v.Policy.Enforced() {
		return "enforce"
	}
	return "report"
}

// Legacy returns the report for a report-uri directive.
func Legacy(d Document, v csp.Violation) Body {
	type report struct {
		DocumentURI        string `json:"document-uri"`
		Referrer           string `json:"referrer"`
		ViolatedDirective  string `json:"violated-directive"`
		EffectiveDirective string `json:"effective-directive"`
		OriginalPolicy     string `json:"original-policy"`
		Disposition        string `json:"disposition"`
		BlockedURI         string `json:"blocked-uri"`
		StatusCode         int    `json:"status-code"`
		ScriptSample       string `json:"script-sample"`
	}
	text, _ := json.Marshal(map[string]report{"csp-report": { // cannot fail
		DocumentURI: d.URL, Referrer: d.Referrer, StatusCode: d.Status,
		ViolatedDirective: v.Effective, EffectiveDirective: v.Effective, OriginalPolicy: v.Policy.Text,
		Disposition: disposition(v), BlockedURI: v.Blocked, ScriptSample: v.Sample,
	}})
	return Body{"application/csp-report", text}
}

// Batch returns the reports for an endpoint of the Reporting API.
func Batch(d Document, violations []csp.Violation) Body {
	type body struct {
		DocumentURL        string `json:"documentURL"`
		Referrer           string `json:"referrer"`
		EffectiveDirective string `json:"effectiveDirective"`
		OriginalPolicy     string `json:"originalPolicy"`
		Disposition        string `json:"disposition"`
		BlockedURL         string `json:"blockedURL"`
		StatusCode         int    `json:"statusCode"`
		Sample             string `json:"sample"`
	}
	type report struct {
		Age       int    `json:"age"`
		Type      string `json:"type"`
		URL       string `json:"url"`
		UserAgent string `json:"user_agent"`
		Body      body   `json:"body"`
	}
	var all []report
	for _, v := range violations {
		all = append(all, report{Type: "csp-violation", URL: d.URL, UserAgent: d.UserAgent, Body: body{
			DocumentURL: d.URL, Referrer: d.Referrer, StatusCode: d.Status,
			EffectiveDirective: v.Effective, OriginalPolicy: v.Policy.Text,
			Disposition: disposition(v), BlockedURL: v.Blocked, Sample: v.Sample,
		}})
	}
	text, _ := json.Marshal(all) // cannot fail
	return Body{"application/reports+json", text}
}

// Endpoints returns those that a response from base names in Reporting-Endpoints, or in the older Report-To.
// Both ends must be secure.
func Endpoints(header http.Header, base *weburl.URL) map[string]*weburl.URL {
	endpoints := map[string]*weburl.URL{}
	add := func(name, ref string) {
		if u, err := base.Resolve(ref); err == nil && u.Origin().Encrypted() && base.Origin().Encrypted() {
			endpoints[name] = u
		}
	}

	var groups []struct {
		Group     *string
		Endpoints []struct{ URL string }
	}
	_ = json.Unmarshal([]byte("["+strings.Join(header["Report-To"], ",")+"]"), &groups) // a malformed header names none
	for _, g := range groups {
		name := "default"
		if g.Group != nil {
			name = *g.Group
		}
		if name != "" && len(g.Endpoints) > 0 {
			add(name, g.Endpoints[0].URL)
		}
	}

	named, err := httpsfv.UnmarshalDictionary(header["Reporting-Endpoints"])
	if err != nil {
		return endpoints
	}
	for _, name := range named.Names() {
		member, _ := named.Get(name)
		item, _ := member.(httpsfv.Item)
		if ref, ok := item.Value.(string); ok {
			add(name, ref)
		}
	}
	return endpoints
}
