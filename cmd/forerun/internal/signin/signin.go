// Package signin reads the cookies and the storage that other programs have saved from a signed-in browser.
// Its errors and warnings have a line, and repeat no value.
package signin

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/thirdparty"
)

// An Import gathers files into one state.
type Import struct {
	State browser.StorageState

	sites map[string]bool
}

// Has reports whether there is anything for the site of a URL.
func (im *Import) Has(url string) bool { return im.sites[thirdparty.SiteOf(url)] }

func (im *Import) note(url string) {
	if im.sites == nil {
		im.sites = map[string]bool{}
	}
	im.sites[thirdparty.SiteOf(url)] = true
}

// A cookie is one as a file has it.
type cookie struct {
	Name, Value, Domain, Path string
	Expires                   float64 // in seconds since 1970; not above 0 for the session's end
	HTTPOnly, Secure          bool
	SameSite                  string
	PartitionKey              string // the top-level site

	hostOnly bool
}

// A fileReader adds one file to an import.
type fileReader struct {
	*Import
	warnings []string
	added    int
	expired  []int // the lines
}

// add leaves out a cookie that a browser would not take, since a file from one has those of all its sites.
func (r *fileReader) add(c cookie, line int) {
	if c.Expires > 0 && c.Expires <= float64(time.Now().Unix()) {
		r.expired = append(r.expired, line)
		return
	}
	url := "https://" + strings.TrimPrefix(c.Domain, ".") + "/"
	err := errors.New("its name, value or path has a semicolon")
	if !strings.Contains(c.Name+c.Value+c.Path, ";") {
		err = r.State.SetCookie(url, c.setCookie(), c.PartitionKey)
	}
	if err != nil {
		r.warnings = append(r.warnings, fmt.Sprintf("line %d: the cookie %.60q is left out: %v", line, c.Name, err))
		return
	}
	r.note(url)
	r.added++
}

func (c cookie) setCookie() string {
	attributes := []string{c.Name + "=" + c.Value, "Path=" + c.Path}
	with := func(wanted bool, attribute string) {
		if wanted {
			attributes = append(attributes, attribute)
		}
	}
	with(!c.hostOnly, "Domain="+c.Domain)
	with(c.Secure, "Secure")
	with(c.HTTPOnly, "HttpOnly")
	with(c.PartitionKey != "", "Partitioned")
	with(c.Secure || !strings.EqualFold(c.SameSite, "None"), "SameSite="+c.SameSite) // Firefox and WebKit save None for a cookie that has no such attribute
	return strings.Join(attributes, "; ")
}

// finish returns the warnings, or an error if the file has added nothing.
func (r *fileReader) finish() (warnings []string, err error) {
	switch n := len(r.expired); {
	case r.added == 0 && n > 0:
		return nil, errors.New("all its cookies have expired: sign in and save it again")
	case r.added == 0 && r.warnings != nil:
		return nil, errors.New(r.warnings[0])
	case r.added == 0:
		return nil, errors.New("it has no cookies and no storage")
	case n == 1:
		return append(r.warnings, fmt.Sprintf("line %d: the cookie has expired, and is left out", r.expired[0])), nil
	case n > 1:
		return append(r.warnings, fmt.Sprintf("line %d: this cookie and %d more have expired, and are left out", r.expired[0], n-1)), nil
	}
	return r.warnings, nil
}
