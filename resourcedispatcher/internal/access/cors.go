package access

import (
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

// AllowsMethod reports whether a script may use a method.
func AllowsMethod(method string, mode ipc.Mode) bool {
	forbidden := slices.Contains([]string{"CONNECT", "TRACE", "TRACK"}, strings.ToUpper(method))
	return httpguts.ValidHeaderFieldName(method) && !forbidden && (mode != ipc.Mode_MODE_NO_CORS || simpleMethod(method))
}

// AllowsHeader reports whether a script may set a header.
func AllowsHeader(name, value string, mode ipc.Mode) bool {
	name = strings.ToLower(name)
	valid := httpguts.ValidHeaderFieldName(name) && httpguts.ValidHeaderFieldValue(value)
	ours := slices.Contains(forbiddenHeaders, name) || strings.HasPrefix(name, "sec-") || strings.HasPrefix(name, "proxy-")
	return valid && !ours && (mode != ipc.Mode_MODE_NO_CORS || safelisted(name, value))
}

// A CORSRequest is one that goes to another origin, which has to agree to it.
type CORSRequest struct {
	Origin       string // as its Origin header has it
	Method       string
	Header       http.Header // a script's own
	Credentialed bool
}

// UnsafeHeaders returns the names that the server has to agree to, in lower case and sorted.
func (r CORSRequest) UnsafeHeaders() (names []string) {
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		if !safelisted(name, strings.Join(r.Header[name], ", ")) {
			names = append(names, strings.ToLower(name))
		}
	}
	return names
}

// NeedsPreflight reports whether the server must be asked before the request is sent.
func (r CORSRequest) NeedsPreflight() bool {
	return !simpleMethod(r.Method) || r.UnsafeHeaders() != nil
}

// CheckPreflight is for the answer to that.
func (r CORSRequest) CheckPreflight(status int, header http.Header) error {
	if status/100 != 2 {
		return Blockedf("CORS: the preflight was answered with %d", status)
	}
	if err := r.CheckResponse(header); err != nil {
		return err
	}
	if !simpleMethod(r.Method) && !r.lists(header["Access-Control-Allow-Methods"], r.Method) {
		return Blockedf("CORS: the preflight does not allow the method %s", r.Method)
	}
	for _, name := range slices.Backward(r.UnsafeHeaders()) {
		if !r.lists(header["Access-Control-Allow-Headers"], name) {
			return Blockedf("CORS: the preflight does not allow the header %s", name)
		}
	}
	return nil
}

// How long a server's permission holds if it does not say, and at most.
const defaultPreflightAge, maxPreflightAge = 5 * time.Second, 2 * time.Hour

// PreflightAge returns how long the answer to a preflight holds.
func PreflightAge(header http.Header) time.Duration {
	seconds, err := strconv.ParseInt(header.Get("Access-Control-Max-Age"), 10, 32)
	if err != nil {
		return defaultPreflightAge
	}
	return min(time.Duration(seconds)*time.Second, maxPreflightAge)
}

// CheckResponse is the standard's CORS check.
func (r CORSRequest) CheckResponse(header http.Header) error {
	allowed := strings.Join(header["Access-Control-Allow-Origin"], ", ")
	switch {
	case allowed == "":
		return Blockedf("CORS: the response has no Access-Control-Allow-Origin")
	case allowed == "*" && r.Credentialed:
		return Blockedf("CORS: a request with credentials needs its origin in Access-Control-Allow-Origin, not *")
	case allowed != "*" && allowed != r.Origin:
		return Blockedf("CORS: the response allows %.100s, not %s", allowed, r.Origin)
	case r.Credentialed && header.Get("Access-Control-Allow-Credentials") != "true":
		return Blockedf("CORS: a request with credentials needs Access-Control-Allow-Credentials: true")
	}
	return nil
}

var alwaysExposed = strings.Fields("Cache-Control Content-Language Content-Length Content-Type Expires Last-Modified Pragma")

// Exposes reports whether a response shows one of its headers to the script.
func (r CORSRequest) Exposes(header http.Header, name string) bool {
	return slices.Contains(alwaysExposed, name) || r.lists(header["Access-Control-Expose-Headers"], name)
}

// lists reports whether a header's list has the item, or a wildcard that counts.
func (r CORSRequest) lists(values []string, item string) bool {
	return httpguts.HeaderValuesContainsToken(values, item) || !r.Credentialed && httpguts.HeaderValuesContainsToken(values, "*")
}
