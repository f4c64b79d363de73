// Package conformance runs cases about resource hints against Forerun or Chromium,
// and judges them by what the lab's servers saw. docs/conformance.md has their format.
package conformance

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
)

// A Subject is what a case is run on: Forerun under one of its policies, or Chromium.
type Subject string

// The subjects.
const (
	Classic  Subject = "classic"
	Modern   Subject = "modern"
	Chromium Subject = "chromium"
)

// A Case is one rule, and the means to see whether a browser keeps it.
type Case struct {
	Name         string // its folder, which is its mechanism, and its file without the extension
	Rule, Source string
	Text         string

	hosts []string
	files []file
	http1 map[string]bool
	twins map[string]string
	setup setup

	httpsRecords map[string]bool // of the hosts whose records offer HTTP/3

	script     script
	exceptions map[Subject]*exception
}

// setup is what only Forerun can be told.
type setup struct {
	first     string // of the lines that say so
	settings  [][2]string
	metered   bool
	search    string
	referrals map[string][]string
}

// A script is what is done, and what must come of it.
type script struct {
	steps        []step
	holds        []hold
	expectations []expectation
	controlled   bool // one of those proves that the page ran
}

func (s script) empty() bool { return s.steps == nil && s.holds == nil && s.expectations == nil }

// A step is a journey's, or else it waits for something.
type step struct {
	journey.Step
	until *expectation
}

// A hold keeps responses, or the answers to lookups, back.
type hold struct {
	target  target
	until   expectation
	forever bool // it is never let go, and until is only its being asked for
}

// pattern picks what it holds the answers to.
func (h hold) pattern() pattern {
	if h.target.hasPath() {
		return pattern{kind: kindRequest, target: h.target}
	}
	return pattern{kind: kindDNS, target: h.target}
}

// An exception says why a subject does not keep the rule, or needs other steps to show it. If its script is empty, the case does not apply.
type exception struct {
	reason string
	script
}

// scriptFor returns the script in which the subject's exception has replaced what it has of its own.
func (c *Case) scriptFor(s Subject) script {
	e := c.exceptions[s]
	if e == nil {
		return c.script
	}
	own := e.script
	if own.steps == nil {
		own.steps = c.script.steps
		if own.holds == nil {
			own.holds = c.script.holds
		}
	}
	if own.expectations == nil {
		own.expectations, own.controlled = c.script.expectations, c.script.controlled
	}
	return own
}

// conditions returns all that it waits for or expects.
func (s script) conditions() []expectation {
	all := slices.Clone(s.expectations)
	for _, h := range s.holds {
		all = append(all, h.until)
	}
	for _, step := range s.steps {
		if step.until != nil {
			all = append(all, *step.until)
		}
	}
	return all
}

// needs reports whether it goes by events of a kind.
func (s script) needs(kind Kind) bool {
	return slices.ContainsFunc(s.conditions(), func(x expectation) bool {
		return slices.ContainsFunc(x.patterns(), func(p pattern) bool { return p.kind == kind })
	})
}

// offersHTTP3 reports whether any of its hosts does.
func (c *Case) offersHTTP3() bool {
	hasAltSvc := func(f file) bool { return f.heads[len(f.heads)-1].header.Get("Alt-Svc") != "" }
	return len(c.httpsRecords) > 0 || slices.ContainsFunc(c.files, hasAltSvc)
}

// Mechanism returns the folder of the case.
func (c *Case) Mechanism() string { return path.Dir(c.Name) }

// Extension is that of the files which count as cases in a folder.
const Extension = ".txt"

// Load reads all cases in and below a folder. It passes over names that begin with a dot.
func Load(files fs.FS) (cases []*Case, err error) {
	err = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		hidden := err == nil && name != "." && strings.HasPrefix(entry.Name(), ".")
		if hidden && entry.IsDir() {
			return fs.SkipDir
		} else if err != nil || hidden || entry.IsDir() || !strings.EqualFold(path.Ext(name), Extension) {
			return err
		}
		if info, err := fs.Stat(files, name); err != nil {
			return err
		} else if !info.Mode().IsRegular() || info.Size() > maxCaseSize {
			return fmt.Errorf("%s: %w", name, errTooLarge)
		}
		data, err := fs.ReadFile(files, name)
		if err != nil {
			return err
		}
		c, err := Parse(name, data)
		cases = append(cases, c)
		return err
	})
	return cases, err
}

// Select returns the cases that a filter names: a case, a mechanism, or else any part of a name, with * for anything.
func Select(cases []*Case, filter string) []*Case {
	keep := func(wanted func(*Case) bool) []*Case {
		return slices.DeleteFunc(slices.Clone(cases), func(c *Case) bool { return !wanted(c) })
	}
	filter = strings.ToLower(filter)
	if exact := keep(func(c *Case) bool {
		return c.Name == filter || c.Mechanism()+"/" == strings.TrimSuffix(filter, "/")+"/"
	}); len(exact) > 0 {
		return exact
	}
	part, err := parseTarget("*" + filter + "*")
	return keep(func(c *Case) bool { return err == nil && part.matches(c.Name) })
}
