package httpcache

import (
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// This file has the rules of RFC 9111 on what may be stored, and for how long it may be used.

// listOf returns the members of a field that is a list. A comma inside quotes does not end one.
func listOf(header http.Header, name string) (members []string) {
	for _, line := range header.Values(name) {
		quoted := false
		for member := range strings.FieldsFuncSeq(line, func(r rune) bool {
			quoted = quoted != (r == '"')
			return r == ',' && !quoted
		}) {
			member = strings.TrimSpace(member)
			if member != "" {
				members = append(members, member)
			}
		}
	}
	return members
}

// directives are those of a Cache-Control field. Of two with one name the first counts.
type directives map[string]string

func directivesOf(header http.Header) directives {
	d := directives{}
	for _, member := range slices.Backward(listOf(header, "Cache-Control")) {
		name, value, _ := strings.Cut(member, "=")
		d[strings.ToLower(name)] = strings.Trim(value, `"`)
	}
	if header["Cache-Control"] == nil && slices.Contains(listOf(header, "Pragma"), "no-cache") {
		d["no-cache"] = ""
	}
	return d
}

func (d directives) has(name string) bool {
	_, ok := d[name]
	return ok
}

// forever is the longest time that the standard has a cache tell apart.
const forever = math.MaxInt32 * time.Second

// seconds returns 0 for what is no number, and so errs towards stale.
func seconds(text string) time.Duration {
	n, _ := strconv.ParseUint(text, 10, 31) // saturates
	return time.Duration(n) * time.Second
}

// guessable are the statuses that may be kept without the server's saying for how long.
var guessable = []int{200, 203, 204, 206, 300, 301, 308, 404, 405, 410, 414, 501}

// Reusable reports whether a cache may keep a response to a GET, and could save a later request anything by it.
func Reusable(status int, header http.Header) bool {
	return (&Entry{Status: status, Header: header, Received: time.Now()}).worthKeeping()
}

// Storable reports whether it may keep it at all.
func Storable(status int, header http.Header) bool {
	d := directivesOf(header)
	switch {
	case status < http.StatusOK, status == http.StatusNotModified, slices.Contains(listOf(header, "Vary"), "*"):
		return false
	case d.has("must-understand"):
		return http.StatusText(status) != ""
	case d.has("no-store"):
		return false
	}
	return slices.Contains(guessable, status) || d.has("max-age") || d.has("public") || d.has("private") || header["Expires"] != nil
}

// worthKeeping reports whether a later request could gain anything by the entry.
func (e *Entry) worthKeeping() bool {
	if _, _, _, ok := e.span(); !Storable(e.Status, e.Header) || e.Status == http.StatusPartialContent && !ok {
		return false
	}
	d := directivesOf(e.Header)
	return e.validatable() || !e.Grace.IsZero() || e.lifetime(d)+seconds(d["stale-while-revalidate"]) > 0
}

func (e *Entry) validatable() bool {
	return e.Header["Etag"] != nil || e.Header["Last-Modified"] != nil
}

func (e *Entry) time(name string) (time.Time, bool) {
	values := e.Header[name]
	for _, layout := range []string{http.TimeFormat, "Monday, 02-Jan-06 15:04:05 GMT", time.ANSIC} {
		// Go would forgive extra spaces and short hours, and not a zone in lower case.
		if t, err := time.Parse(layout, strings.ToUpper(e.Header.Get(name))); err == nil && len(values) == 1 {
			return t, len(t.Format(layout)) == len(values[0]) || layout != http.TimeFormat
		}
	}
	return time.Time{}, false
}

func (e *Entry) date() time.Time {
	if date, ok := e.time("Date"); ok {
		return date
	}
	return e.Received
}

func (e *Entry) lifetime(d directives) time.Duration {
	modified, dated := e.time("Last-Modified")
	switch {
	case d.has("max-age"):
		return seconds(d["max-age"])
	case e.Header["Expires"] != nil:
		if expires, ok := e.time("Expires"); ok {
			return max(0, expires.Sub(e.date()))
		}
	case d.has("must-revalidate"):
	case e.Status == http.StatusMovedPermanently, e.Status == http.StatusPermanentRedirect, e.Status == http.StatusGone:
		return forever
	case dated && (slices.Contains(guessable, e.Status) || d.has("public")):
		return max(0, e.date().Sub(modified)/10)
	}
	return 0
}

func (e *Entry) age() time.Duration {
	var stated time.Duration
	if ages := listOf(e.Header, "Age"); ages != nil {
		stated = seconds(ages[0])
	}
	apparent := min(e.Received.Sub(e.date()), forever)
	return max(apparent, stated+e.Received.Sub(e.Requested)) + max(0, time.Since(e.Received))
}

// judge says how the entry can serve a request with the given directives: [Hit], [Stale], or only if [Validated].
func (e *Entry) judge(r Request, asked directives) Outcome {
	d := directivesOf(e.Header)
	age := e.age()
	mode := r.Mode
	left := e.lifetime(d) - age
	noCache := d.has("no-cache")
	switch {
	case mode == PreferStored || mode == OnlyStored:
		return Hit
	case asked.has("no-cache"):
	case mode == Validate || asked.has("max-age") && age >= seconds(asked["max-age"]):
		if d.has("immutable") && !noCache && left > 0 {
			return Hit
		}
	case time.Now().Before(e.Grace) && (e.GraceCookies == "" || e.GraceCookies == cookiesOf(r)):
		return Hit
	case noCache:
	case left > seconds(asked["min-fresh"]):
		return Hit
	case d.has("must-revalidate") || asked.has("min-fresh"):
	case asked.has("max-stale") && (asked["max-stale"] == "" || -left <= seconds(asked["max-stale"])):
		return Hit
	case -left < seconds(d["stale-while-revalidate"]):
		return Stale
	}
	return Validated
}
