package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/overview"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
)

// A batch reports on the targets of load or audit, each as soon as it is done, and on many also together.
// It is safe for concurrent use.
type batch struct {
	cmd     *cobra.Command
	json    bool
	many    bool // each target gets a report of its own, and none stops the others
	access  *access
	gate    *gate
	exports *exports

	// show writes one target's report for people.
	show func(*report.Terminal, *report.Report)

	mu        sync.Mutex
	all       *report.Report // at first only the conditions
	terminal  *report.Terminal
	progress  *progress
	overview  overview.Builder
	done      int
	outcome   exitCode
	unwritten error
}

// newReport returns one without pages for a target, as the user has written it.
func (b *batch) newReport(text string, servedByItself bool) *report.Report {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := b.all.Blank()
	if b.many && servedByItself {
		r.Target = text
	}
	return r
}

func (b *batch) forPeople() bool { return !b.json && !b.exports.printsMarkdown() }

// add takes a report that has a page. misplaced is as for a gate. tell says what else has gone wrong, and returns the exit code for that.
func (b *batch) add(r *report.Report, misplaced string, tell func() error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.progress.clear()
	faults := b.gate.check(r, misplaced, b.access.warnings)
	r = secret.Hide(b.exports.hidden, r)
	if b.forPeople() {
		if b.done > 0 {
			b.terminal.Gap()
		}
		b.show(b.terminal, r)
	}
	b.keep(r)
	for _, fault := range faults {
		complain(b.cmd, fault)
	}
	code, _ := errors.AsType[exitCode](tell())
	b.outcome = max(b.outcome, code, exitFor(faults != nil, b.gate.reportOnly))
}

// reject is for a target that has no report. err is about the input, or else has been explained.
func (b *batch) reject(target string, reason, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	code, explained := errors.AsType[exitCode](err)
	if !explained {
		b.progress.clear()
		complain(b.cmd, err.Error())
		code = exitUsage
	}
	b.outcome = max(b.outcome, code)
	if b.many {
		r := b.all.Blank()
		withoutPassword := target[strings.LastIndexByte(target, '@')+1:]
		r.Pages = []result.Page{{URL: withoutPassword, Error: reason.Error(), Resources: []result.Resource{}, Hints: []result.Hint{}}}
		b.keep(secret.Hide(b.exports.hidden, r))
	}
}

// keep prints a report if it is to be JSON, and holds on to what the end needs of it.
func (b *batch) keep(r *report.Report) {
	b.done++
	switch {
	case b.json && b.many:
		b.unwritten = cmp.Or(b.unwritten, r.WriteLine(b.cmd.OutOrStdout()))
	case b.json:
		b.unwritten = r.WriteJSON(b.cmd.OutOrStdout())
	}
	if !b.many {
		b.all = r
		return
	}
	b.overview.Add(r.Entry())
	if b.exports.html != "" {
		b.all.Parts = append(b.all.Parts, r)
	}
}

// count shows progress between two reports, and never within one.
func (b *batch) count(done, planned int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.progress.show(done, planned)
}

// finish writes the overview and the files, and returns the exit code.
func (b *batch) finish() error {
	b.progress.clear()
	if b.many {
		b.all.Overview = b.overview.Overview()
	} else if b.done == 0 {
		return b.outcome.orNil()
	}
	// A shard has only some of the pages, and so has a run that was cut short.
	if b.gate.budget != nil && b.all.Shard == "" && b.outcome <= exitCheckFailed {
		b.access.warnOf(b.gate.budgetFile, b.gate.budget.Unapplied())
	}
	b.all.Warnings = b.access.lastWarnings()
	unwrittenFiles := b.exports.write(b.cmd, b.all)
	if b.many && b.forPeople() {
		b.terminal.Overview(b.all)
	}
	if err := cmp.Or(b.unwritten, b.terminal.Err()); err != nil {
		return errors.Join(fmt.Errorf("cannot write the report: %w", err), unwrittenFiles)
	} else if unwrittenFiles != nil {
		return unwrittenFiles
	}
	return b.outcome.orNil()
}
