package csp

import (
	"slices"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// sources is the value of a directive.
type sources []string

func (s sources) has(keyword string) bool {
	return slices.ContainsFunc(s, func(source string) bool { return strings.EqualFold(source, keyword) })
}

func (s sources) hasNonce(nonce string) bool {
	return nonce != "" && slices.Contains(s, "'nonce-"+nonce+"'")
}

func (s sources) hasHash(hash string) bool {
	return slices.ContainsFunc(s, func(source string) bool { return plainHash(strings.Trim(source, "'")) == plainHash(hash) })
}

func (s sources) allowInline(d Directive, code Inline) bool {
	strict := slices.Contains(d, "script-src") && s.has("'strict-dynamic'")
	if strict && code.ByScript {
		return true
	}
	for _, source := range s {
		algorithm, _, _ := strings.Cut(strings.TrimPrefix(source, "'"), "-")
		hash := digest(algorithm, []byte(code.Text))
		if hash != "" && s.hasHash(hash) && (!strings.HasSuffix(d[0], "-attr") || s.has("'unsafe-hashes'")) {
			return true
		}
		strict = strict || hash != "" || algorithm == "nonce"
	}
	return s.hasNonce(code.Nonce) || !strict && s.has("'unsafe-inline'")
}

func (p *Policy) matchesAny(s sources, load Load) bool {
	return slices.ContainsFunc(s, func(source string) bool { return p.matches(source, load) })
}

func (p *Policy) matches(source string, load Load) bool {
	to, scheme := load.URL.Origin(), load.URL.Scheme()
	upgradedPort := func(port uint16) bool { return port == to.Port || port == 80 && to.Port == 443 }
	switch {
	case source == "*":
		return !to.Opaque()
	case strings.EqualFold(source, "'self'"):
		return to.Host == p.self.Host && upgradedPort(p.self.Port) && !to.Opaque() && (to.Encrypted() || !p.self.Encrypted())
	case strings.HasSuffix(source, ":"):
		return schemeCovers(strings.ToLower(strings.TrimSuffix(source, ":")), scheme)
	case strings.HasPrefix(source, "'") || to.Opaque():
		return false
	}
	wantScheme, rest, ok := strings.Cut(source, "://")
	if !ok {
		wantScheme, rest = p.self.Scheme, source
	}
	authority, path, _ := strings.Cut(rest, "/")
	host, port, _ := strings.Cut(strings.ToLower(authority), ":")
	number, _ := strconv.ParseUint(port, 10, 16)
	suffix, wild := strings.CutPrefix(host, "*")
	got := strings.TrimPrefix(load.URL.Path(), "/")
	return schemeCovers(strings.ToLower(wantScheme), scheme) &&
		(host == to.Host || wild && strings.HasSuffix(to.Host, suffix)) &&
		(port == "*" || port == "" && to == origin.New(scheme, to.Host, "") || upgradedPort(uint16(number))) &&
		(load.RedirectedFrom != nil || path == "" || got == path || strings.HasSuffix(path, "/") && strings.HasPrefix(got, path))
}

func schemeCovers(pattern, scheme string) bool {
	return pattern == scheme || pattern+"s" == scheme && (pattern == "http" || pattern == "ws")
}
