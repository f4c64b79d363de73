package cli

import (
	"io"
	"testing"

	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

// FuzzMerge has whatever is taken for reports be merged, and shown in each form.
func FuzzMerge(f *testing.F) {
	const page = `"pages": [{"url": "https://a.test/", "status": 200, "navigation": {"name": "https://a.test/", "loadEventStart": 9},
		"paint": {"largestContentfulPaint": 8, "element": "img", "url": "https://a.test/a", "chain": ["https://a.test/a"]},
		"resources": [{"name": "https://a.test/a", "startTime": 1, "responseEnd": 5, "transferSize": 7}],
		"hints": [{"rel": "preload", "url": "https://a.test/a", "verdict": "unused", "fix": "<link>"}], "notes": [{"text": "a"}]}]`
	f.Add([]byte(`{"version": 1, "shard": "1/2", ` + page + `, "spread": {"runs": 3}, "budget": [{}], "thirdParties": [{}]}`))
	f.Add([]byte(`{"version": 1, ` + page + `, "runs": 1, "hints": [{"effect": "helps"}], "plan": {"changes": [{"kind": "add"}]}}`))
	f.Add([]byte(`{"version": 1, ` + page + `, "plan": {"changes": [null], "byHand": [null]}}`))
	f.Add([]byte(`{"version": 1, "pages": [{}], "comparison": {}, "verification": {}}`))
	f.Add([]byte(`{"version": 1, "pages": [{"resources": [{"startTime": -1e300, "responseEnd": 1e300, "transferSize": -1}]}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		parts, err := report.ReadAll(data)
		if err != nil || len(parts) == 0 {
			return
		}
		missingShards(parts)
		all, err := merge(parts)
		if err != nil {
			return
		}
		report.NewTerminal(io.Discard).Overview(all)
		if err := all.WriteMarkdown(io.Discard); err != nil {
			t.Error(err)
		}
		if err := all.WriteHTML(io.Discard, nil, trace.Redactor{}); err != nil {
			t.Error(err)
		}
	})
}
