package altsvc

import (
	"math"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"
)

// defaultMaxAge is that of RFC 7838.
const defaultMaxAge = 24 * time.Hour

// parse returns the first alternative in an Alt-Svc header that is HTTP/3 on the server's own host. Its port is 0 if there is none.
// It reports false for a header that is malformed, and so says nothing.
func parse(header string, server Server) (port uint16, maxAge time.Duration, ok bool) {
	alternatives := splitUnquoted(header, ',')
	if slices.ContainsFunc(alternatives, func(a string) bool { return strings.TrimSpace(a) == "clear" }) {
		return 0, 0, true
	}
	for _, alternative := range alternatives {
		parts := splitUnquoted(alternative, ';')
		protocol, authority, hasValue := strings.Cut(strings.TrimSpace(parts[0]), "=")
		host, digits, err := net.SplitHostPort(strings.Trim(authority, `"`))
		number, badPort := strconv.ParseUint(digits, 10, 16)
		if !hasValue || err != nil || badPort != nil {
			continue
		}
		ok = true
		if protocol == "h3" && (host == "" || strings.EqualFold(host, server.Host)) && mayUse(uint16(number), server.Port) {
			return uint16(number), maxAgeOf(parts[1:]), true
		}
	}
	return 0, 0, ok
}

// mayUse keeps a server from directing packets at another protocol's port, and a user of a shared host from taking over its privileged one.
func mayUse(port, serversPort uint16) bool {
	const https, firstUnprivileged = 443, 1024
	return port == serversPort || port == https || port >= firstUnprivileged && serversPort >= firstUnprivileged
}

func maxAgeOf(parameters []string) time.Duration {
	for _, parameter := range parameters {
		name, value, _ := strings.Cut(strings.TrimSpace(parameter), "=")
		if seconds, err := strconv.ParseUint(strings.Trim(value, `"`), 10, 64); err == nil && strings.EqualFold(name, "ma") {
			return time.Duration(min(seconds, math.MaxUint32)) * time.Second
		}
	}
	return defaultMaxAge
}

// splitUnquoted returns at least one part.
func splitUnquoted(text string, separator byte) (parts []string) {
	quoted, start := false, 0
	for i := 0; i < len(text); i++ {
		switch {
		case quoted && text[i] == '\\':
			i++
		case text[i] == '"':
			quoted = !quoted
		case text[i] == separator && !quoted:
			parts, start = append(parts, text[start:i]), i+1
		}
	}
	return append(parts, text[start:])
}

// Port returns the one on which an Alt-Svc header offers HTTP/3 for a server, or 0.
func Port(header string, server Server) uint16 {
	port, _, _ := parse(header, server)
	return port
}
