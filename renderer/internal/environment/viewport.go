package environment

import (
	"strconv"
	"strings"
)

// The widths that a phone lays a page out at: the one without a viewport meta tag, and the limits on what that may say.
const desktopWidth, leastWidth, mostWidth = 980, 1, 10_000

// setViewport takes the content of a viewport meta tag, or "". It counts only on a phone, and not in a frame.
func (p *Page) setViewport(content string) {
	s := p.Settings
	if !s.GetTouch() || p.Framed {
		return
	}
	width, byScale := 0.0, 0.0
	words := strings.FieldsFunc(strings.ToLower(content), func(r rune) bool { return strings.ContainsRune(",;= \t\n\r", r) })
	for i := 1; i < len(words); i++ {
		number, err := strconv.ParseFloat(strings.TrimSuffix(words[i], "px"), 64)
		switch key, isPositive := words[i-1], err == nil && number > 0; {
		case key == "width" && words[i] == "device-width":
			width = s.GetWidth()
		case key == "width" && isPositive:
			width = number
		case key == "initial-scale" && isPositive:
			byScale = s.GetWidth() / number
		}
	}
	width = max(width, byScale)
	if width == 0 {
		width = desktopWidth
	}
	p.Viewport.Width = min(max(width, leastWidth), mostWidth)
	p.Viewport.Height = s.GetHeight() * p.Viewport.Width / s.GetWidth()
}

// MeetViewport takes the content of a <meta name=viewport>.
func (e *Environment) MeetViewport(content string) {
	if !e.Nested {
		e.Page.setViewport(content)
	}
}
