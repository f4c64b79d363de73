package resourcedispatcher

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/reports"
)

// This file sends the reports of a Content-Security-Policy. A renderer has no say in where they go.

const (
	// maxReports bounds the violations that one page reports.
	maxReports = 100

	// reportInterval is how long Chromium gathers reports for an endpoint of the Reporting API, after it has sent the first.
	reportInterval = time.Minute
)

// A reporter is that of a document from the network, and of the local ones within it.
type reporter struct {
	document  *Document
	about     reports.Document
	endpoints map[string]*weburl.URL

	mu     sync.Mutex
	seen   map[csp.Violation]bool
	queued map[string][]csp.Violation // by endpoint; one that has an entry has been sent to within the interval
}

// newReporter returns nil for a document that has no policy.
func newReporter(d *Document, r *response) *reporter {
	if len(d.policies) == 0 {
		return nil
	}
	about := reports.Document{URL: d.url.Public(), Status: r.status, UserAgent: d.page.host.env.Settings.GetUserAgent()}
	if r.hop.referrer != nil {
		about.Referrer = r.hop.referrer.Public()
	}
	return &reporter{
		document: d, about: about, endpoints: reports.Endpoints(r.header, d.url),
		seen: map[csp.Violation]bool{}, queued: map[string][]csp.Violation{},
	}
}

// receiveViolation takes one that the document's renderer has found. It counts only for a policy that the browser knows.
func (d *Document) receiveViolation(m *ipc.Violation) {
	d.mu.Lock()
	policies := d.policies
	d.mu.Unlock()
	i := slices.IndexFunc(policies, func(p *csp.Policy) bool { return p.Text == m.GetPolicy() && p.Enforced() != m.GetReportOnly() })
	if i >= 0 {
		d.reporter.report(csp.Violation{
			Policy: policies[i], Effective: clip(m.GetEffectiveDirective()), Blocked: clip(m.GetBlocked()),
			Sample: clip(m.GetSample()), Code: m.GetCode(),
		})
	}
}

func violationMessages(violations csp.Violations) (messages []*ipc.Violation) {
	for _, v := range violations {
		messages = append(messages, &ipc.Violation{
			Policy: v.Policy.Text, ReportOnly: !v.Policy.Enforced(), EffectiveDirective: v.Effective, Blocked: v.Blocked,
		})
	}
	return messages
}

// report sends each violation once. It may be called on nil.
func (r *reporter) report(violations ...csp.Violation) {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, v := range violations {
		name, urls := v.Policy.Endpoints()
		if r.endpoints[name] != nil && r.admit(v) {
			r.enqueue(name, v)
		}
		if len(urls) > 0 && r.admit(v) {
			body := reports.Legacy(r.about, v)
			for _, ref := range urls[:min(len(urls), reports.MaxURLs)] {
				if u, err := r.document.url.Resolve(ref); err == nil {
					r.post(u, ipc.Mode_MODE_NO_CORS, body)
				}
			}
		}
	}
}

// admit reports whether a violation is new, and within the page's limit.
func (r *reporter) admit(v csp.Violation) bool {
	if r.seen[v] || r.document.page.reports.Add(1) > maxReports {
		return false
	}
	r.seen[v] = true
	return true
}

// enqueue sends at once, unless the endpoint has just been sent to. What is still queued when the document goes is dropped.
func (r *reporter) enqueue(name string, v csp.Violation) {
	waiting, busy := r.queued[name]
	r.queued[name] = append(waiting, v)
	if !busy {
		r.flush(name)
	}
}

// flush is called with the reporter locked.
func (r *reporter) flush(name string) {
	batch := r.queued[name]
	if len(batch) == 0 {
		delete(r.queued, name)
		return
	}
	r.queued[name] = nil
	r.post(r.endpoints[name], ipc.Mode_MODE_CORS, reports.Batch(r.about, batch))

	interval, cancel := context.WithTimeout(r.document.life, reportInterval)
	context.AfterFunc(interval, func() {
		cancel()
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.document.life.Err() == nil {
			r.flush(name)
		}
	})
}

func (r *reporter) post(u *weburl.URL, mode ipc.Mode, body reports.Body) {
	request := r.document.newRequest(u, "", "")
	request.destination, request.initiator = destReport, "other"
	request.mode, request.credentials = mode, ipc.Credentials_CREDENTIALS_SAME_ORIGIN
	request.method, request.body = http.MethodPost, body.JSON
	request.headers = http.Header{"Content-Type": {body.Type}}
	request.onRedirect = ipc.Redirects_REDIRECTS_ERROR
	request.keepalive = true
	request.policies = nil
	r.document.page.start(request)
}
