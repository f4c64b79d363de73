package http1

import (
	"cmp"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// AppendPlainRequest appends what [http.Request.Write] would write for a GET or HEAD, at a fraction of its cost.
// It reports false for a request with a body, a hook on its writing or anything to be mended, which is left to that method.
func AppendPlainRequest(b []byte, req *http.Request) (_ []byte, ok bool) {
	method, host, target := cmp.Or(req.Method, http.MethodGet), cmp.Or(req.Host, req.URL.Host), req.URL.RequestURI()
	if method != http.MethodGet && method != http.MethodHead || !isBare(req) || !isPlainHost(host) || strings.ContainsFunc(target, isControl) {
		return nil, false
	}
	names := make([]string, 0, 16)
	for name, values := range req.Header {
		if !httpguts.ValidHeaderFieldName(name) || slices.ContainsFunc(values, isInvalidValue) {
			return nil, false
		}
		switch name {
		case "Host", "User-Agent", "Content-Length", "Transfer-Encoding", "Trailer":
		default:
			names = append(names, name)
		}
	}
	slices.Sort(names)

	b = appendAll(b, method, " ", target, " HTTP/1.1\r\nHost: ", host, "\r\n")
	agent := "Go-http-client/1.1"
	if _, given := req.Header["User-Agent"]; given {
		agent = req.Header.Get("User-Agent")
	}
	if agent != "" {
		b = appendAll(b, "User-Agent: ", textproto.TrimString(agent), "\r\n")
	}
	for _, name := range names {
		for _, value := range req.Header[name] {
			b = appendAll(b, name, ": ", textproto.TrimString(value), "\r\n")
		}
	}
	return append(b, "\r\n"...), true
}

// isBare reports whether the request is all header, and nobody watches it being written.
func isBare(req *http.Request) bool {
	trace := httptrace.ContextClientTrace(req.Context())
	watched := trace != nil && (trace.WroteHeaderField != nil || trace.WroteHeaders != nil || trace.WroteRequest != nil)
	return !watched && !req.Close && req.Body == nil && req.ContentLength == 0 && req.TransferEncoding == nil && req.Trailer == nil
}

// isPlainHost leaves out those that need punycode, and those with a zone.
func isPlainHost(host string) bool {
	return httpguts.ValidHostHeader(host) && !strings.Contains(host, "%")
}

func isControl(r rune) bool { return r < ' ' || r == 0x7f }

func isInvalidValue(value string) bool { return !httpguts.ValidHeaderFieldValue(value) }

func appendAll(b []byte, texts ...string) []byte {
	for _, text := range texts {
		b = append(b, text...)
	}
	return b
}
