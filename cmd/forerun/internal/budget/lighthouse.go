package budget

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/cmd/forerun/internal/urlpattern"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file reads Lighthouse's budget.json.

type lighthouseSection struct {
	Path    string
	Options struct{ FirstPartyHostnames []string }

	Timings, ResourceSizes, ResourceCounts []lighthouseLimit
}

type lighthouseLimit struct {
	Metric, ResourceType string
	Budget               *float64 // in ms, KiB or requests
}

// lighthouseKeys matches the places of all that the format has. Its older versions have a tolerance, which no longer counts.
var lighthouseKeys = sync.OnceValue(func() *regexp.Regexp {
	const timing, resource = `timings(/\d+(/(metric|budget|tolerance))?)?`, `resource(sizes|counts)(/\d+(/(resourcetype|budget))?)?`
	return regexp.MustCompile(`^(/\d+(/(path|options(/firstpartyhostnames(/\d+)?)?|` + timing + `|` + resource + `))?)?$`)
})

// lighthouseMetrics has our name for each, or "" for one that Forerun does not measure.
var lighthouseMetrics = map[string]string{
	"first-contentful-paint": "fcp", "largest-contentful-paint": "lcp",
	"interactive": "", "first-meaningful-paint": "", "first-cpu-idle": "", "max-potential-fid": "", "estimated-input-latency": "",
	"total-blocking-time": "", "speed-index": "", "cumulative-layout-shift": "",
}

// lighthouseTypes has the destinations of each type of resource. All others are of the type "other".
var lighthouseTypes = map[string]string{
	"document": "document iframe", "script": "script worker", "stylesheet": "style", "image": "image", "media": "audio video", "font": "font",
}

type lighthouseReader struct {
	*Budget
	places textfile.Places
}

func parseLighthouse(data []byte) (*Budget, error) {
	sections, places, err := textfile.DecodeJSON[[]lighthouseSection](data)
	if err != nil {
		return nil, fmt.Errorf("%w (Lighthouse's budget.json is a list of objects)", err)
	}
	byLine := func(a, b string) int { return cmp.Or(places[a]-places[b], strings.Compare(a, b)) }
	for _, pointer := range slices.SortedFunc(maps.Keys(places), byLine) {
		if !lighthouseKeys().MatchString(pointer) {
			return nil, places.Errorf(pointer, "unknown key %.60q", pointer[strings.LastIndexByte(pointer, '/')+1:])
		}
	}
	r := lighthouseReader{&Budget{lastWins: true}, places}
	for i, s := range sections {
		if err := r.add(s, fmt.Sprint("/", i)); err != nil {
			return nil, err
		}
	}
	switch {
	case r.hasRules():
		return r.Budget, nil
	case r.Unchecked != nil:
		return nil, errors.New("it limits nothing that Forerun measures: the only timings that it checks are first-contentful-paint and largest-contentful-paint")
	}
	return nil, errors.New("it has no rules")
}

func (r lighthouseReader) add(from lighthouseSection, at string) error {
	path := cmp.Or(from.Path, "/")
	if !strings.HasPrefix(path, "/") {
		return r.places.Errorf(at+"/path", "the path %.100q does not begin with /", path)
	}
	s := &section{line: cmp.Or(r.places[at+"/path"], r.places[at]), name: "the path " + path, pages: urlpattern.Robots(path)}
	r.sections = append(r.sections, s)
	for _, list := range []struct {
		key    string
		unit   Unit
		limits []lighthouseLimit
	}{{"timings", Millis, from.Timings}, {"resourcesizes", Bytes, from.ResourceSizes}, {"resourcecounts", Requests, from.ResourceCounts}} {
		for i, limit := range list.limits {
			line := r.places[fmt.Sprint(at, "/", list.key, "/", i)]
			rule, err := limit.rule(list.unit, from.Options.FirstPartyHostnames)
			switch {
			case err != nil:
				return fmt.Errorf("line %d: %w", line, err)
			case rule == nil:
				r.Unchecked = append(r.Unchecked, fmt.Sprintf("line %d: %s is not checked, since Forerun does not measure it", line, limit.Metric))
			default:
				rule.line = line
				s.rules = append(s.rules, rule)
			}
		}
	}
	return nil
}

// rule returns nil for a metric that Forerun does not measure.
func (l lighthouseLimit) rule(unit Unit, firstParties []string) (*rule, error) {
	if l.Budget == nil || *l.Budget < 0 || *l.Budget > math.MaxInt32 {
		return nil, errors.New(`it needs a "budget": a number, and not below 0`)
	}
	r := &rule{limit: *l.Budget}
	if unit == Millis {
		metric := strings.ToLower(l.Metric)
		name, known := lighthouseMetrics[metric]
		if !known {
			return nil, fmt.Errorf("unknown metric %.60q: use first-contentful-paint or largest-contentful-paint", l.Metric)
		} else if name == "" {
			return nil, nil
		}
		r.text = fmt.Sprintf("%s <= %g ms", metric, r.limit)
		r.limitTiming(name)
		return r, nil
	}

	kind := strings.ToLower(l.ResourceType)
	counts := lighthouseFilter(kind, firstParties)
	if counts == nil {
		return nil, fmt.Errorf("unknown resourceType %.60q: use total, third-party, other or one of %v", l.ResourceType, slices.Sorted(maps.Keys(lighthouseTypes)))
	}
	r.text = fmt.Sprintf("%s %s <= %g", unit, kind, r.limit)
	if unit == Bytes {
		r.text += " KiB"
		r.limit *= 1 << 10
	}
	r.limitRequests(unit, counts)
	return r, nil
}

// lighthouseFilter returns nil for an unknown type.
func lighthouseFilter(resourceType string, firstParties []string) filter {
	switch {
	case lighthouseTypes[resourceType] != "":
		return destinedFor(lighthouseTypes[resourceType])
	case resourceType == "total":
		return everything
	case resourceType == "other":
		hasType := destinedFor(strings.Join(slices.Collect(maps.Values(lighthouseTypes)), " "))
		return func(r result.Resource, page result.Page) bool { return !hasType(r, page) }
	case resourceType != "third-party":
		return nil
	case firstParties == nil:
		return ofOtherSites
	}
	return func(r result.Resource, _ result.Page) bool {
		u, err := weburl.Parse(r.Name)
		return err == nil && u.IsHTTP() && !slices.ContainsFunc(firstParties, func(name string) bool { return namesHost(name, u.Origin().Host) })
	}
}

// namesHost takes a host, or *. and a domain for that and all below it.
func namesHost(name, host string) bool {
	domain, below := strings.CutPrefix(strings.ToLower(name), "*.")
	return host == domain || below && strings.HasSuffix(host, "."+domain)
}
