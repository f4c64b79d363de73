package diff

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
)

// A Threshold is how much a figure may grow. It is passed by a growth of more than both its parts.
type Threshold struct {
	Amount  float64 `json:"amount"` // in milliseconds or bytes
	Percent float64 `json:"percent"`
}

// Thresholds are those for the milestones, and for all bytes together.
type Thresholds struct {
	Time Threshold `json:"time"`
	Size Threshold `json:"size"`
}

// The defaults are three frames, and what takes as long to arrive on slow-4g. The share keeps a slow page from failing for a trifle.
const (
	DefaultTime = "50ms,2%"
	DefaultSize = "10kB,2%"
)

var partForm = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*(\d{1,12}(?:\.\d+)?)\s*(\S*)\s*$`) })

// ParseThreshold reads an amount, a percentage, or both with a comma between them.
func ParseThreshold(text string, unit budget.Unit) (t Threshold, err error) {
	wrong := fmt.Errorf("want an amount in %s, a percentage, or both with a comma between them", unit.Suffixes())
	for part := range strings.SplitSeq(text, ",") {
		match := partForm().FindStringSubmatch(part)
		if match == nil {
			return t, wrong
		}
		n, _ := strconv.ParseFloat(match[1], 64)
		scale, isAmount := unit.Scale(match[2])
		switch {
		case match[2] == "%" && t.Percent > 0, isAmount && t.Amount > 0:
			return t, wrong
		case match[2] == "%":
			t.Percent = n
		case isAmount:
			t.Amount = n * scale
		case n != 0 || match[2] != "":
			return t, wrong
		}
	}
	return t, nil
}

// passedBy reports whether a figure has grown too much.
func (t Threshold) passedBy(growth, from float64) bool {
	return growth > t.Amount && growth > from*t.Percent/100
}
