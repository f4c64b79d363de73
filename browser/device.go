package browser

import "cmp"

// A Device is what pages are shown on. A zero field takes its value from [Desktop].
type Device struct {
	Width, Height int     // of the viewport, in CSS pixels
	Scale         float64 // device pixels to one of those
	Touch         bool
	UserAgent     string
}

// The user agents are Chrome's, so that servers send what they send to Chrome, with a token of our own.
const chrome = "AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0"

// Desktop returns Lighthouse's desktop.
func Desktop() Device {
	return Device{Width: 1350, Height: 940, Scale: 1, UserAgent: "Mozilla/5.0 (X11; Linux x86_64) " + chrome + " Safari/537.36 Forerun"}
}

// Mobile returns Lighthouse's phone.
func Mobile() Device {
	return Device{Width: 412, Height: 823, Scale: 1.75, Touch: true, UserAgent: "Mozilla/5.0 (Linux; Android 10; K) " + chrome + " Mobile Safari/537.36 Forerun"}
}

func (d Device) withDefaults() Device {
	desktop := Desktop()
	d.Width, d.Height = cmp.Or(d.Width, desktop.Width), cmp.Or(d.Height, desktop.Height)
	d.Scale, d.UserAgent = cmp.Or(d.Scale, desktop.Scale), cmp.Or(d.UserAgent, desktop.UserAgent)
	return d
}
