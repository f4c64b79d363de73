package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/inspect"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

// exports are the files that a command writes besides its report.
type exports struct {
	html, har, netlog, record string
	showSecrets               bool

	tape     *trace.Tape // nil unless something needs the log
	live     *trace.Tape // for --record in a world, whose own log is that of the replay
	redactor trace.Redactor

	mu     sync.Mutex
	stored map[string][]result.Table // the views of the last browser
}

func (e *exports) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&e.html, "html", "", "write a report to look at to this `FILE`")
	f.StringVar(&e.har, "har", "", "write the requests to this `FILE` as HAR")
	f.StringVar(&e.netlog, "netlog", "", "write the events to this `FILE` in Chromium's NetLog format")
	f.StringVar(&e.record, "record", "", "write HAR with bodies to this `FILE`, for --replay")
	f.BoolVar(&e.showSecrets, "show-secrets", false, "keep cookies, authorization and supplied headers in those files")
}

// attach has the log kept, if a file or the caller needs it. headers are those that the user has supplied.
func (e *exports) attach(config *browser.Config, headers []string, needed bool) {
	if !e.showSecrets {
		names := make([]string, len(headers))
		for i, field := range headers {
			name, _, _ := strings.Cut(field, ":")
			names[i] = strings.TrimSpace(name)
		}
		e.redactor = trace.NewRedactor(names...)
	}
	if needed || e.html+e.har+e.netlog+e.record != "" {
		e.tape = trace.NewTape()
		config.Network.Log, config.Network.LogBodies = e.tape.Log, e.record != "" && e.live == nil
	}
}

// recordLive has --record get the visit that a world replays. It must be called before attach.
func (e *exports) recordLive(a *access) {
	if e.record != "" && a.recording == nil {
		e.live = trace.NewTape()
	}
}

// look keeps what the HTML report shows of a browser that is about to close.
func (e *exports) look(b *browser.Browser) {
	if e.html == "" {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stored = map[string][]result.Table{}
	for _, view := range browser.Views() {
		e.stored[string(view)] = b.Inspect(view)
	}
}

func (e *exports) write(r *report.Report) error {
	if e.tape == nil {
		return nil
	}
	t := e.tape.Trace()
	return errors.Join(
		writeFile(e.har, func(w io.Writer) error { return har.From(t, version(), e.redactor, false).Write(w) }),
		e.writeRecording(cmp.Or(e.live, e.tape).Trace()),
		writeFile(e.netlog, func(w io.Writer) error { return t.WriteNetLog(w, e.redactor) }),
		writeFile(e.html, func(w io.Writer) error {
			var tabs []report.Tab
			for _, name := range inspect.Names {
				tabs = append(tabs, report.Tab{Name: name, Tables: append(inspect.View{Name: name}.Tables(nil, t, e.redactor), e.stored[name]...)})
			}
			return r.WriteHTML(w, tabs, e.redactor)
		}),
	)
}

func (e *exports) writeRecording(t *trace.Trace) error {
	return writeFile(e.record, func(w io.Writer) error { return har.From(t, version(), e.redactor, true).Write(w) })
}

// writeFile does nothing for an empty name.
func writeFile(name string, write func(io.Writer) error) error {
	if name == "" {
		return nil
	}
	f, err := os.Create(name)
	if err == nil {
		buffered := bufio.NewWriter(f)
		err = cmp.Or(write(buffered), buffered.Flush(), f.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot write %w", plainPathError(err))
	}
	return nil
}
