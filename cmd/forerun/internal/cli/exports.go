package cli

import (
	"cmp"
	"errors"
	"io"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/inspect"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

// exports are the files that a command writes besides its report.
type exports struct {
	documents
	har, netlog, record string
	showSecrets         bool

	tape     *trace.Tape // nil unless something needs the log
	live     *trace.Tape // for --record in a world, whose own log is that of the replay
	redactor trace.Redactor
	hidden   *secret.Set // which no report has, even with --show-secrets

	mu     sync.Mutex
	stored map[string][]result.Table // the views of the last browser
}

// register leaves out the documents.
func (e *exports) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&e.har, "har", "", "write the requests to this `FILE` as HAR")
	f.StringVar(&e.netlog, "netlog", "", "write the events to this `FILE` in Chromium's NetLog format")
	f.StringVar(&e.record, "record", "", "write HAR with bodies to this `FILE`, for --replay")
	f.BoolVar(&e.showSecrets, "show-secrets", false, "keep cookies, authorization, supplied headers and a journey's secrets in the HAR, the NetLog and the recording")
}

// attach has the log kept, if a file or the caller needs it.
func (e *exports) attach(config *browser.Config, supplied *credentials, needed bool) {
	e.hidden = supplied.secrets
	if !e.showSecrets {
		names := make([]string, len(supplied.headers))
		for i, field := range supplied.headers {
			name, _, _ := strings.Cut(field, ":")
			names[i] = strings.TrimSpace(name)
		}
		e.redactor = trace.NewRedactor(supplied.secrets, names...)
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

// write takes a report whose secrets are hidden.
func (e *exports) write(cmd *cobra.Command, r *report.Report) error {
	if e.tape == nil {
		return e.writeDocuments(cmd, r, nil, e.redactor)
	}
	t := e.tape.Trace()
	return errors.Join(
		writeFile(e.har, func(w io.Writer) error { return har.From(t, version(), e.redactor, false).Write(w) }),
		e.writeRecording(cmp.Or(e.live, e.tape).Trace()),
		writeFile(e.netlog, func(w io.Writer) error { return t.WriteNetLog(w, e.redactor) }),
		e.writeDocuments(cmd, r, e.tabs(t), e.redactor),
	)
}

// tabs returns the browser's views of itself, if there is to be an HTML report.
func (e *exports) tabs(t *trace.Trace) (tabs []report.Tab) {
	if e.html == "" {
		return nil
	}
	for _, name := range inspect.Names {
		tabs = append(tabs, report.Tab{Name: name, Tables: append(inspect.View{Name: name}.Tables(nil, t, e.redactor), e.stored[name]...)})
	}
	return secret.Hide(e.hidden, tabs)
}

func (e *exports) writeRecording(t *trace.Trace) error {
	return writeFile(e.record, func(w io.Writer) error { return har.From(t, version(), e.redactor, true).Write(w) })
}
