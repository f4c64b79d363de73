package report

import (
	"encoding/xml"
	"io"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/conformance"
)

type junitCounts struct {
	Tests    int     `xml:"tests,attr"`
	Failures int     `xml:"failures,attr"`
	Errors   int     `xml:"errors,attr"`
	Skipped  int     `xml:"skipped,attr"`
	Time     float32 `xml:"time,attr"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Time    float64       `xml:"time,attr"`
	Failure *junitMessage `xml:"failure"`
	Skipped *junitMessage `xml:"skipped"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func countsOf(results []conformance.Result) junitCounts {
	n := tally(results)
	counts := junitCounts{Tests: len(results), Failures: n[conformance.Fail], Skipped: len(results) - n[conformance.Pass] - n[conformance.Fail]}
	for _, r := range results {
		counts.Time += float32(r.Seconds)
	}
	return counts
}

// WriteJUnit writes a suite for each subject. What has neither passed nor failed counts as skipped.
func (c *Conformance) WriteJUnit(w io.Writer) error {
	document := struct {
		XMLName xml.Name `xml:"testsuites"`
		junitCounts
		Suites []junitSuite `xml:"testsuite"`
	}{junitCounts: countsOf(c.Results)}
	for _, g := range groups(c.Results, bySubject) {
		suite := junitSuite{Name: g.name, junitCounts: countsOf(g.results)}
		for _, r := range g.results {
			test := junitCase{Name: Clean(r.Case), Class: g.name, Time: r.Seconds}
			if r.Status == conformance.Fail {
				test.Failure = &junitMessage{Clean(r.Rule), strings.Join(evidence(r), "\n")}
			} else if r.Status != conformance.Pass {
				test.Skipped = &junitMessage{Message: Clean(string(r.Status) + ": " + r.Reason)}
			}
			suite.Cases = append(suite.Cases, test)
		}
		document.Suites = append(document.Suites, suite)
	}
	text, err := xml.MarshalIndent(document, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	}
	return err
}
