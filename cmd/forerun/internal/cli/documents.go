package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

// documents are the flags that write a report for people to a file.
type documents struct{ html, markdown string }

func (d *documents) register(cmd *cobra.Command) {
	d.registerHTML(cmd)
	cmd.Flags().StringVar(&d.markdown, "markdown", "", "write a summary for a pull request's comment or a job's page to this `FILE`; - prints it in place of the report")
}

func (d *documents) registerHTML(cmd *cobra.Command) {
	cmd.Flags().StringVar(&d.html, "html", "", "write a report to look at to this `FILE`")
}

func (d *documents) printsMarkdown() bool { return d.markdown == "-" }

// checkOutput is for a command that is about to print JSON, or not to.
func (d *documents) checkOutput(json bool) error {
	if json && d.printsMarkdown() {
		return errors.New("--json and --markdown - would both print: give --markdown a file")
	}
	return nil
}

func (d *documents) writeDocuments(cmd *cobra.Command, r *report.Report, tabs []report.Tab, redactor trace.Redactor) error {
	unwritten := writeFile(d.html, func(w io.Writer) error { return r.WriteHTML(w, tabs, redactor) })
	if d.printsMarkdown() {
		return errors.Join(unwritten, r.WriteMarkdown(cmd.OutOrStdout()))
	}
	return errors.Join(unwritten, writeFile(d.markdown, r.WriteMarkdown))
}

// publish writes the documents, and then prints the report as JSON or through show. The files come first, since its reader may stop reading.
func (d *documents) publish(cmd *cobra.Command, r *report.Report, json bool, redactor trace.Redactor, show func(*report.Terminal, *report.Report)) error {
	unwritten := d.writeDocuments(cmd, r, nil, redactor)
	terminal := report.NewTerminal(cmd.OutOrStdout())
	if !json && !d.printsMarkdown() {
		show(terminal, r)
	}
	return errors.Join(finishReport(cmd, r, json, terminal), unwritten)
}

// finishReport prints a report if it is to be JSON, and says if either form could not be written.
func finishReport(cmd *cobra.Command, r *report.Report, json bool, terminal *report.Terminal) error {
	err := terminal.Err()
	if json {
		err = r.WriteJSON(cmd.OutOrStdout())
	}
	if err != nil {
		return fmt.Errorf("cannot write the report: %w", err)
	}
	return nil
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
