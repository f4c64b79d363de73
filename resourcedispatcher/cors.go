package resourcedispatcher

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/ipc"
)

// This file holds what a script may send and read: the Fetch standard's CORS protocol and its lists of headers.

var forbiddenHeaders = strings.Fields(`accept-charset accept-encoding access-control-request-headers access-control-request-method connection
	content-length cookie cookie2 date dnt expect host keep-alive origin priority referer set-cookie te trailer transfer-encoding upgrade user-agent via`)

func simpleMethod(method string) bool {
	return method == http.MethodGet || method == http.MethodHead || method == http.MethodPost
}

// safelisted reports whether a form could have sent the header too.
func safelisted(name, value string) bool {
	switch strings.ToLower(name) {
	case "accept", "accept-language", "content-language":
		return len(value) <= 128
	case "content-type":
		return slices.Contains([]string{"application/x-www-form-urlencoded", "multipart/form-data", "text/plain"}, mimetype.Parse(value).Essence)
	case "range":
		return strings.HasPrefix(value, "bytes=") && !strings.HasPrefix(value, "bytes=-") && !strings.Contains(value, ",")
	}
	return false
}

// takeFromScript copies the method, headers and body, less all that a script may not choose.
func (r *request) takeFromScript(m *ipc.Request) {
	noCORS, method := r.mode == ipc.Mode_MODE_NO_CORS, m.GetMethod()
	forbidden := slices.Contains([]string{"CONNECT", "TRACE", "TRACK"}, strings.ToUpper(method))
	if httpguts.ValidHeaderFieldName(method) && !forbidden && (!noCORS || simpleMethod(method)) {
		r.method = method
	}
	if r.method != http.MethodGet && r.method != http.MethodHead {
		r.body = m.GetBody()
	}
	r.headers = http.Header{}
	for _, h := range m.GetHeaders() {
		name, value := strings.ToLower(h.GetName()), string(h.GetValue())
		ours := slices.Contains(forbiddenHeaders, name) || strings.HasPrefix(name, "sec-") || strings.HasPrefix(name, "proxy-")
		if httpguts.ValidHeaderFieldName(name) && httpguts.ValidHeaderFieldValue(value) && !ours && (!noCORS || safelisted(name, value)) {
			r.headers.Add(name, value)
		}
	}
}

// unsafeHeaders returns the names that the server has to agree to, in lower case and sorted.
func (h *hop) unsafeHeaders() (names []string) {
	for _, name := range slices.Sorted(maps.Keys(h.headers)) {
		if !safelisted(name, strings.Join(h.headers[name], ", ")) {
			names = append(names, strings.ToLower(name))
		}
	}
	return names
}

func (h *hop) needsPreflight() bool {
	return h.cors() && h.destination == destEmpty && !h.preflight && (!simpleMethod(h.method) || h.unsafeHeaders() != nil)
}

// How long a server's permission holds if it does not say, and at most.
const defaultPreflightAge, maxPreflightAge = 5 * time.Second, 2 * time.Hour

// askPermission sends the preflight of h, unless the page has its answer already.
func (f *fetch) askPermission(h *hop) error {
	p, names := f.page, strings.Join(h.unsafeHeaders(), ",")
	key := strings.Join([]string{h.originField(), h.url.WithoutFragment(), h.method, names, h.credentials.String()}, " ")
	p.mu.Lock()
	agreed := time.Now().Before(p.preflights[key])
	p.mu.Unlock()
	if agreed {
		return nil
	}

	r := &request{
		client: h.client, url: h.url, method: http.MethodOptions, preflight: true, initiator: "preflight", keepalive: h.keepalive,
		mode: ipc.Mode_MODE_CORS, credentials: ipc.Credentials_CREDENTIALS_OMIT, onRedirect: ipc.Redirects_REDIRECTS_ERROR,
		referrer: h.referrer, referrerPolicy: h.policy,
		headers: http.Header{"Access-Control-Request-Method": {h.method}, "Origin": {h.originField()}},
	}
	if names != "" {
		r.headers.Set("Access-Control-Request-Headers", names)
	}
	preflight := p.start(r)
	if !reached(f.ctx, preflight.done) {
		return context.Cause(f.ctx)
	}
	if preflight.err != nil {
		return blocked("CORS: the preflight failed: %v", preflight.err)
	}
	if err := h.checkPermission(preflight.response); err != nil {
		return err
	}
	age := defaultPreflightAge
	if seconds, err := strconv.ParseInt(preflight.response.header.Get("Access-Control-Max-Age"), 10, 32); err == nil {
		age = min(time.Duration(seconds)*time.Second, maxPreflightAge)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.preflights[key] = time.Now().Add(age)
	return nil
}

func (h *hop) checkPermission(r *response) error {
	var method, headers error
	if !simpleMethod(h.method) && !h.lists(r.header["Access-Control-Allow-Methods"], h.method) {
		method = blocked("CORS: the preflight does not allow the method %s", h.method)
	}
	for _, name := range h.unsafeHeaders() {
		if !h.lists(r.header["Access-Control-Allow-Headers"], name) {
			headers = blocked("CORS: the preflight does not allow the header %s", name)
		}
	}
	if r.status/100 != 2 {
		return blocked("CORS: the preflight was answered with %d", r.status)
	}
	return cmp.Or(h.checkCORS(r.header), method, headers)
}

// lists reports whether a header's list has the item, or a wildcard that counts.
func (h *hop) lists(values []string, item string) bool {
	return httpguts.HeaderValuesContainsToken(values, item) ||
		h.credentials != ipc.Credentials_CREDENTIALS_INCLUDE && httpguts.HeaderValuesContainsToken(values, "*")
}

func (h *hop) checkCORS(header http.Header) error {
	allowed := strings.Join(header["Access-Control-Allow-Origin"], ", ")
	credentialed := h.credentials == ipc.Credentials_CREDENTIALS_INCLUDE
	switch {
	case allowed == "":
		return blocked("CORS: the response has no Access-Control-Allow-Origin")
	case allowed == "*" && credentialed:
		return blocked("CORS: a request with credentials needs its origin in Access-Control-Allow-Origin, not *")
	case allowed != "*" && allowed != h.originField():
		return blocked("CORS: the response allows %.100s, not %s", allowed, h.originField())
	case credentialed && header.Get("Access-Control-Allow-Credentials") != "true":
		return blocked("CORS: a request with credentials needs Access-Control-Allow-Credentials: true")
	}
	return nil
}

var alwaysExposed = strings.Fields("Cache-Control Content-Language Content-Length Content-Type Expires Last-Modified Pragma")

// readableHeaders returns the headers that the script which asked may see.
func (r *response) readableHeaders() (headers []*ipc.Header) {
	for name, values := range r.header {
		exposed := !r.hop.cors() || slices.Contains(alwaysExposed, name) || r.hop.lists(r.header["Access-Control-Expose-Headers"], name)
		if exposed && !r.opaque && !strings.HasPrefix(name, "Set-Cookie") {
			headers = append(headers, &ipc.Header{Name: strings.ToValidUTF8(name, ""), Value: []byte(strings.Join(values, ", "))})
		}
	}
	return headers
}
