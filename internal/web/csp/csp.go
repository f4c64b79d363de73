// Package csp decides what a Content-Security-Policy allows, and checks Subresource Integrity, which shares its hashes.
package csp

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"slices"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Directive lists the names that may govern something, the most specific first.
type Directive []string

// The directives.
var (
	Script          = Directive{"script-src-elem", "script-src", "default-src"}
	ScriptAttribute = Directive{"script-src-attr", "script-src", "default-src"}
	Style           = Directive{"style-src-elem", "style-src", "default-src"}
	StyleAttribute  = Directive{"style-src-attr", "style-src", "default-src"}
	Worker          = Directive{"worker-src", "child-src", "script-src", "default-src"}
	Frame           = Directive{"frame-src", "child-src", "default-src"}
	Image           = Directive{"img-src", "default-src"}
	Font            = Directive{"font-src", "default-src"}
	Media           = Directive{"media-src", "default-src"}
	Object          = Directive{"object-src", "default-src"}
	Connect         = Directive{"connect-src", "default-src"}
	Base            = Directive{"base-uri"}
	FrameAncestors  = Directive{"frame-ancestors"}
	evalDirective   = Directive{"script-src", "default-src"}
)

// A List is the policies of a document, all of which must agree. The zero value allows everything.
type List []policy

type policy struct {
	self       origin.Origin
	directives map[string][]string
}

// With returns l and the policies in the value of a header or a <meta>, for a document of the origin self.
func (l List) With(header string, self origin.Origin) List {
	l = slices.Clip(l)
	for text := range strings.SplitSeq(header, ",") {
		p := policy{self, map[string][]string{}}
		for directive := range strings.SplitSeq(text, ";") {
			if words := strings.Fields(directive); len(words) > 0 && p.directives[strings.ToLower(words[0])] == nil {
				p.directives[strings.ToLower(words[0])] = words[1:]
			}
		}
		l = append(l, p)
	}
	return l
}

// Has reports whether any policy has the directive of that name.
func (l List) Has(name string) bool {
	return slices.ContainsFunc(l, func(p policy) bool { return p.directives[name] != nil })
}

// check returns the name of the first directive whose sources allow refuses, or "".
func (l List) check(d Directive, allow func(p policy, sources sources) bool) string {
	for _, p := range l {
		if i := slices.IndexFunc(d, func(name string) bool { return p.directives[name] != nil }); i >= 0 && !allow(p, p.directives[d[i]]) {
			return d[i]
		}
	}
	return ""
}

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

// A Load is a request, as a policy sees it.
type Load struct {
	URL              *weburl.URL
	Nonce, Integrity string
	Redirected       bool // paths are then ignored, or they would reveal where a redirect led
	ByScript         bool // and not by the parser
}

// Blocks returns the name of a directive that forbids the load, or "".
func (l List) Blocks(d Directive, load Load) string {
	script := slices.Contains(d, "script-src")
	return l.check(d, func(p policy, s sources) bool {
		hashes := strings.Fields(load.Integrity)
		switch {
		case s.hasNonce(load.Nonce), script && len(hashes) > 0 && !slices.ContainsFunc(hashes, func(h string) bool { return !s.hasHash(h) }):
			return true
		case script && s.has("'strict-dynamic'"):
			return load.ByScript
		}
		return p.matchesAny(s, load)
	})
}

// BlocksPrefetch is Blocks for what has no destination yet: default-src forbids it unless some directive would allow it.
func (l List) BlocksPrefetch(load Load) string {
	return l.check(Directive{"default-src"}, func(p policy, _ sources) bool {
		for name, s := range p.directives {
			if strings.Contains(name, "-src") && p.matchesAny(s, load) {
				return true
			}
		}
		return false
	})
}

// BlocksInline returns the name of a directive that forbids an inline script, style or attribute, or "".
func (l List) BlocksInline(d Directive, nonce, text string) string {
	return l.check(d, func(_ policy, s sources) bool { return s.allowInline(d, nonce, text) })
}

// BlocksRules is BlocksInline for speculation rules.
func (l List) BlocksRules(nonce, text string) string {
	return l.check(Script, func(_ policy, s sources) bool {
		return s.has("'inline-speculation-rules'") || s.allowInline(Script, nonce, text)
	})
}

func (s sources) allowInline(d Directive, nonce, text string) bool {
	strict := slices.Contains(d, "script-src") && s.has("'strict-dynamic'")
	for _, source := range s {
		algorithm, _, _ := strings.Cut(strings.TrimPrefix(source, "'"), "-")
		hash := digest(algorithm, []byte(text))
		if hash != "" && s.hasHash(hash) && (!strings.HasSuffix(d[0], "-attr") || s.has("'unsafe-hashes'")) {
			return true
		}
		strict = strict || hash != "" || algorithm == "nonce"
	}
	return s.hasNonce(nonce) || !strict && s.has("'unsafe-inline'")
}

// TrustsInserted reports whether the inline scripts that a script inserts may all run, as under 'strict-dynamic'.
func (l List) TrustsInserted() bool {
	return l.check(Script, func(_ policy, s sources) bool { return s.has("'strict-dynamic'") }) == ""
}

// BlocksEval reports whether scripts may not make code from text.
func (l List) BlocksEval() bool {
	return l.check(evalDirective, func(_ policy, s sources) bool { return s.has("'unsafe-eval'") }) != ""
}

func (p policy) matchesAny(s sources, load Load) bool {
	return slices.ContainsFunc(s, func(source string) bool { return p.matches(source, load) })
}

func (p policy) matches(source string, load Load) bool {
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
		(load.Redirected || path == "" || got == path || strings.HasSuffix(path, "/") && strings.HasPrefix(got, path))
}

func schemeCovers(pattern, scheme string) bool {
	return pattern == scheme || pattern+"s" == scheme && (pattern == "http" || pattern == "ws")
}

// algorithms is in order of strength.
var algorithms = []string{"sha256", "sha384", "sha512"}

// digest returns a hash as policies and integrity attributes write it, or "" for an unknown algorithm.
func digest(algorithm string, data []byte) string {
	var sum []byte
	switch algorithm {
	case "sha256":
		sum = new(sha256.Sum256(data))[:]
	case "sha384":
		sum = new(sha512.Sum384(data))[:]
	case "sha512":
		sum = new(sha512.Sum512(data))[:]
	default:
		return ""
	}
	return algorithm + "-" + base64.StdEncoding.EncodeToString(sum)
}

// plainHash makes the spellings of one hash equal: either base64 alphabet, with or without padding and options.
func plainHash(hash string) string {
	hash, _, _ = strings.Cut(hash, "?")
	return strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(hash)
}

// Intact reports whether body has one of the hashes of the strongest algorithm in an integrity attribute.
// An attribute with no hash that we know asks for nothing.
func Intact(integrity string, body []byte) bool {
	hashes := sources(strings.Fields(integrity))
	for _, algorithm := range slices.Backward(algorithms) {
		if slices.ContainsFunc(hashes, func(hash string) bool { return strings.HasPrefix(hash, algorithm+"-") }) {
			return hashes.hasHash(digest(algorithm, body))
		}
	}
	return true
}
