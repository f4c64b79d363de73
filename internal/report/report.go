// Package report writes what loads found: as JSON for programs, and as text for people.
package report

import (
	"encoding/json"
	"io"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/journey"
)

// version is that of the JSON format. Fields may be added without changing it.
const version = 1

// A Report is the outcome of one command.
type Report struct {
	Version int           `json:"version"`
	Policy  string        `json:"policy"`
	Network string        `json:"network,omitempty"` // the modelled link
	Pages   []result.Page `json:"pages"`

	// Of a journey.
	Prerenders  []result.Prerender   `json:"prerenders,omitempty"`
	Fetches     []journey.Fetch      `json:"fetches,omitempty"`
	Inspections []journey.Inspection `json:"inspections,omitempty"`
}

// Add takes in what a journey has brought about.
func (r *Report) Add(o journey.Outcome) {
	r.Pages, r.Prerenders = append(r.Pages, o.Pages...), append(r.Prerenders, o.Prerenders...)
	r.Fetches, r.Inspections = append(r.Fetches, o.Fetches...), append(r.Inspections, o.Inspections...)
}

// New returns a report without pages.
func New(policy, network string) *Report {
	return &Report{Version: version, Policy: policy, Network: network, Pages: []result.Page{}}
}

// WriteJSON writes the report and nothing else.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}
