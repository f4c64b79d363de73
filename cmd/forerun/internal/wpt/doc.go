// Package wpt has the test that runs web-platform-tests, if FORERUN_WPT names a copy of them. docs/fidelity.md says how.
package wpt
