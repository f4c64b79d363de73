//go:build !linux

package browser

func misbehave() {}
