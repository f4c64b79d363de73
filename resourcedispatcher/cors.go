package resourcedispatcher

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/access"
)

// This file has the requests of scripts, and their preflights.

// takeFromScript copies the method, headers and body, less all that a script may not choose.
func (r *request) takeFromScript(m *ipc.Request) {
	if access.AllowsMethod(m.GetMethod(), r.mode) {
		r.method = m.GetMethod()
	}
	if r.method != http.MethodGet && r.method != http.MethodHead {
		r.body = m.GetBody()
	}
	r.headers = http.Header{}
	for _, h := range m.GetHeaders() {
		name, value := strings.ToLower(h.GetName()), string(h.GetValue())
		if access.AllowsHeader(name, value, r.mode) {
			r.headers.Add(name, value)
		}
	}
}

// corsRequest is for a hop that goes by CORS.
func (h *hop) corsRequest() access.CORSRequest {
	return access.CORSRequest{
		Origin:       h.originField(),
		Method:       h.method,
		Header:       h.headers,
		Credentialed: h.credentials == ipc.Credentials_CREDENTIALS_INCLUDE,
	}
}

func (h *hop) needsPreflight() bool {
	return h.cors() && (h.destination == destEmpty || h.destination == destReport) && !h.preflight && h.corsRequest().NeedsPreflight()
}

// askPermission sends the preflight of h, unless the page has its answer already.
func (f *fetch) askPermission(h *hop) error {
	p, names := f.page, strings.Join(h.corsRequest().UnsafeHeaders(), ",")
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
		return access.Blockedf("CORS: the preflight failed: %v", preflight.err)
	}
	answer := preflight.response
	if err := h.corsRequest().CheckPreflight(answer.status, answer.header); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.preflights[key] = time.Now().Add(access.PreflightAge(answer.header))
	return nil
}

// readableHeaders returns the headers that the script which asked may see.
func (r *response) readableHeaders() (headers []*ipc.Header) {
	for name, values := range r.header {
		exposed := !r.hop.cors() || r.hop.corsRequest().Exposes(r.header, name)
		if exposed && !r.opaque && !strings.HasPrefix(name, "Set-Cookie") {
			headers = append(headers, &ipc.Header{Name: strings.ToValidUTF8(name, ""), Value: []byte(strings.Join(values, ", "))})
		}
	}
	return headers
}
