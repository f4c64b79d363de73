// Package vhost tells which site a request is for.
//
// A request's URL says where to connect. Its Host field, if that names another host, says whose resource is wanted there.
// A reverse proxy sends the requests for all of its sites to one URL, so what is kept of one must not go by the URL alone.
package vhost

import (
	"net/http"
	"net/url"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// URL returns that of the resource which req asks for. It is req.URL itself unless req.Host names another origin.
func URL(req *http.Request) *url.URL {
	if req.Host == "" || req.Host == req.URL.Host {
		return req.URL
	}
	named := *req.URL
	named.Host = req.Host
	if origin.Of(&named).Same(origin.Of(req.URL)) {
		return req.URL
	}
	return &named
}

// Name returns "" unless req.Host names another origin than req.URL. It is the same for all spellings of one.
func Name(req *http.Request) string {
	named := URL(req)
	if named == req.URL {
		return ""
	}
	if site := origin.Of(named); !site.Opaque() {
		return site.String()
	}
	return req.Host
}
