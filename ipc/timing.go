package ipc

// TimingNames are those of a Timing's numbers. One that lacks the later ones has at least the first [OpenTimings].
var TimingNames = []string{
	"startTime", "responseEnd", "redirectStart", "redirectEnd", "fetchStart", "domainLookupStart", "domainLookupEnd",
	"connectStart", "secureConnectionStart", "connectEnd", "requestStart", "responseStart",
	"transferSize", "encodedBodySize", "decodedBodySize", "responseStatus", "redirectCount",
}

// OpenTimings is how many of the numbers any origin may know.
const OpenTimings = 2
