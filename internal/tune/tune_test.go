package tune

import (
	"os"
	"runtime"
	"runtime/metrics"
	"testing"
)

func gcPercent() uint64 {
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func TestFrugalPaceLastsUntilMemoryIsTradedForTime(t *testing.T) {
	if os.Getenv("GOGC") != "" {
		t.Skip("GOGC overrules every pace")
	}
	Process()
	before := runtime.GOMAXPROCS(0)

	TradeTimeForMemory()
	if percent, now := gcPercent(), runtime.GOMAXPROCS(0); percent != 100 || now != 1 {
		t.Errorf("got %d%% on %d processors, want 100%% on one", percent, now)
	}
	TradeMemoryForTime()
	if percent, now := gcPercent(), runtime.GOMAXPROCS(0); percent < 200 || now != before {
		t.Errorf("got %d%% on %d processors, want at least 200%% on %d", percent, now, before)
	}
}
