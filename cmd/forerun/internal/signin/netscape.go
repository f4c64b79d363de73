package signin

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
)

// httpOnlyPrefix begins the line of such a cookie, which older programs then take for a comment.
const httpOnlyPrefix = "#httponly_"

// ReadCookies adds those of a cookies.txt in Netscape's format, as curl, wget and browsers' extensions write it.
func (im *Import) ReadCookies(data []byte) (warnings []string, err error) {
	if textfile.IsJSON(data) {
		return nil, errors.New("line 1: it is JSON, and not a cookies.txt; Playwright's storage state goes with --storage-state")
	}
	r := &fileReader{Import: im}
	for i, text := range strings.Split(textfile.Decode(data), "\n") {
		text = strings.TrimSpace(text)
		httpOnly := strings.HasPrefix(strings.ToLower(text), httpOnlyPrefix)
		if httpOnly {
			text = text[len(httpOnlyPrefix):]
		} else if text == "" || text[0] == '#' {
			continue
		}
		c, err := parseNetscape(text)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		c.HTTPOnly = httpOnly
		r.add(c, i+1)
	}
	return r.finish()
}

func parseNetscape(line string) (c cookie, err error) {
	const withoutValue = 6
	fields := strings.Split(line, "\t")
	if len(fields) == 1 { // an editor or a form for secrets has made spaces of the tabs
		fields = strings.Fields(line)
	}
	if len(fields) < withoutValue {
		return c, errors.New("want seven fields with tabs between them: domain, subdomains, path, secure, expiry, name and value")
	}
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	c = cookie{Domain: fields[0], Path: fields[2], Name: fields[5], Value: strings.Join(fields[withoutValue:], " ")}
	if host, _, err := net.SplitHostPort(c.Domain); err == nil { // as wget writes it
		c.Domain = host
	}
	subdomains, badSubdomains := strconv.ParseBool(strings.ToLower(fields[1]))
	secure, badSecure := strconv.ParseBool(strings.ToLower(fields[3]))
	if badSubdomains != nil || badSecure != nil {
		return c, errors.New("the second and the fourth field must be TRUE or FALSE")
	}
	c.hostOnly, c.Secure = !subdomains, secure
	if fields[4] == "" { // as Python writes a session's
		return c, nil
	}
	if c.Expires, err = strconv.ParseFloat(fields[4], 64); err != nil {
		return c, errors.New("the fifth field must be the expiry in seconds since 1970, or 0")
	}
	return c, nil
}
