package script

import (
	"strings"
	"unicode/utf16"

	"github.com/dlclark/regexp2/v2"
)

// CaptureIndices returns the start and the end of each group of a match that begins at index, or -1 twice for one that took no part.
// It is for the flag d, which the engine lacks. The pattern has no named groups, since this library numbers those last.
func (engine) CaptureIndices(pattern, flags, text string, index int) ([]int, error) {
	options := regexp2.ECMAScript
	for flag, option := range map[string]regexp2.RegexOptions{"i": regexp2.IgnoreCase, "m": regexp2.Multiline, "s": regexp2.Singleline, "u": regexp2.Unicode} {
		if strings.Contains(flags, flag) {
			options |= option
		}
	}
	expression, err := regexp2.Compile(pattern, options)
	if err != nil {
		return nil, err
	}
	runes := []rune(text)
	start := len(utf16.Decode(utf16.Encode(runes)[:index]))
	match, err := expression.FindRunesMatchStartingAt(runes, start)
	if match == nil {
		return nil, err
	}
	var indices []int
	for _, group := range match.Groups() {
		if len(group.Captures) == 0 {
			indices = append(indices, -1, -1)
			continue
		}
		end := group.RuneIndex + group.RuneLength
		indices = append(indices, len(utf16.Encode(runes[:group.RuneIndex])), len(utf16.Encode(runes[:end])))
	}
	return indices, nil
}
