package cookies

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// The limits of RFC 6265bis.
const (
	maxPairBytes      = 4096
	maxAttributeBytes = 1024
	maxLifetime       = 400 * 24 * time.Hour
)

type sameSite int

const (
	unspecified sameSite = iota // treated as lax
	none
	lax
	strict
)

type cookie struct {
	name, value  string
	domain, path string
	partition    string // the top-level site, if partitioned

	hostOnly, secure, httpOnly, partitioned bool
	sameSite                                sameSite

	expires       time.Time // zero for the session's end
	created       time.Time
	order, access uint64 // ticks of the jar's counter
}

func (c *cookie) expired(now time.Time) bool { return !c.expires.IsZero() && !now.Before(c.expires) }

func trim(s string) string { return strings.Trim(s, " \t") }

// parse reads a Set-Cookie value. It leaves the domain and the path empty where they are to take their defaults.
func parse(line string, now time.Time) (*cookie, error) {
	if strings.ContainsFunc(line, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }) {
		return nil, errors.New("it has a control character")
	}
	pair, attributes, _ := strings.Cut(line, ";")
	name, value, named := strings.Cut(pair, "=")
	if !named {
		name, value = "", pair
	}
	c := &cookie{name: trim(name), value: trim(value), created: now}
	if size := len(c.name) + len(c.value); size == 0 || size > maxPairBytes {
		return nil, errors.New("its name and value must have 1 to 4096 bytes")
	}
	var byAge, byDate time.Time
	for attribute := range strings.SplitSeq(attributes, ";") {
		key, value, _ := strings.Cut(attribute, "=")
		value = trim(value)
		if len(value) > maxAttributeBytes {
			continue
		}
		switch strings.ToLower(trim(key)) {
		case "expires":
			if date, ok := parseDate(value); ok {
				byDate = date
			}
		case "max-age":
			if seconds, err := strconv.ParseInt(value, 10, 32); (err == nil || errors.Is(err, strconv.ErrRange)) && value[0] != '+' {
				byAge = now.Add(time.Duration(seconds) * time.Second)
			}
		case "domain":
			if value != "" {
				c.domain = strings.ToLower(strings.TrimPrefix(value, "."))
			}
		case "path":
			c.path = value
			if !strings.HasPrefix(value, "/") {
				c.path = ""
			}
		case "secure":
			c.secure = true
		case "httponly":
			c.httpOnly = true
		case "partitioned":
			c.partitioned = true
		case "samesite":
			c.sameSite = sameSite(1 + slices.Index([]string{"none", "lax", "strict"}, strings.ToLower(value)))
		}
	}
	c.expires = cmp.Or(byAge, byDate)
	if c.expires.After(now.Add(maxLifetime)) {
		c.expires = now.Add(maxLifetime)
	}
	return c, nil
}

// The tokens of a cookie date. Each may be followed by anything but a digit.
var dateTokens = sync.OnceValue(func() [4]*regexp.Regexp {
	return [...]*regexp.Regexp{
		regexp.MustCompile(`^(\d\d?):(\d\d?):(\d\d?)(?:\D|$)`),
		regexp.MustCompile(`^(\d\d?)(?:\D|$)`),
		regexp.MustCompile(`^(` + months + `)`),
		regexp.MustCompile(`^(\d{2,4})(?:\D|$)`),
	}
})

const months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"

// parseDate takes the first tokens that look like a time, a day, a month and a year, in any order.
func parseDate(text string) (time.Time, bool) {
	var found [4][]string
	delimiter := func(r rune) bool {
		return r == '\t' || r >= ' ' && r <= '/' || r >= ';' && r <= '@' || r >= '[' && r <= '`' || r >= '{' && r <= '~'
	}
	for token := range strings.FieldsFuncSeq(strings.ToLower(text), delimiter) {
		for i, pattern := range dateTokens() {
			if found[i] == nil {
				found[i] = pattern.FindStringSubmatch(token)
				if found[i] != nil {
					break
				}
			}
		}
	}
	if slices.ContainsFunc(found[:], func(match []string) bool { return match == nil }) {
		return time.Time{}, false
	}
	number := func(s string) int {
		n, _ := strconv.Atoi(s)
		return n
	}
	hour := number(found[0][1])
	minute := number(found[0][2])
	second := number(found[0][3])
	day := number(found[1][1])
	month := time.Month(strings.Index(months, found[2][1])/4 + 1)
	year := number(found[3][1])
	if year < 70 {
		year += 2000
	} else if year < 100 {
		year += 1900
	}
	date := time.Date(year, month, day, hour, minute, second, 0, time.UTC)
	return date, year > 1600 && hour < 24 && minute < 60 && second < 60 && date.Day() == day
}
