package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
)

// ReadAll reads what load or audit has printed with --json: any number of reports, one after another. An empty file has none.
func ReadAll(data []byte) (reports []*Report, err error) {
	text := textfile.Decode(data)
	decoder := json.NewDecoder(strings.NewReader(text))
	for {
		rest := strings.TrimSpace(text[decoder.InputOffset():])
		if rest == "" {
			return reports, nil
		}
		start := decoder.InputOffset() + int64(strings.Index(text[decoder.InputOffset():], rest[:1]))
		r := new(Report)
		if err := r.checkRead(decoder.Decode(r)); err != nil {
			return nil, fmt.Errorf("line %d: %w", 1+strings.Count(text[:start], "\n"), err)
		}
		reports = append(reports, r)
	}
}

// checkRead takes the error of its decoding.
func (r *Report) checkRead(err error) error {
	switch {
	case err != nil:
		return fmt.Errorf("what begins here is no whole report of load --json or audit --json: %s", strings.TrimPrefix(err.Error(), "json: "))
	case r.Version > version:
		return fmt.Errorf("a newer Forerun has written this report (version %d)", r.Version)
	case r.Overview != nil:
		return errors.New("this report has been merged already: name those of the shards")
	case r.Version == 0, len(r.Pages) == 0, r.Diffs != nil, r.Comparison != nil, r.Verification != nil, r.Audit != nil && r.Plan == nil:
		return errors.New("this is no report of load --json or audit --json")
	case r.Audit != nil && slices.Contains(slices.Concat(r.Plan.Changes, r.Plan.ByHand), nil):
		return errors.New("its plan has null for a change")
	}
	return nil
}
