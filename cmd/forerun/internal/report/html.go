package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/diff"
	"github.com/forerun-project/forerun/cmd/forerun/internal/escape"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

var (
	//go:embed report.html
	htmlTemplate string

	//go:embed report.css
	htmlStyle template.CSS
)

// A Tab is one of the browser's views of itself.
type Tab struct {
	Name   string
	Tables []result.Table
}

type htmlFinding struct {
	Badge, Tone, Name, Place, Fix string
	Lines                         []string
}

// An htmlArticle is a verdict with its tables, and the loads that it rests on.
type htmlArticle struct {
	Anchor, Name   string // of one among many, which is folded
	URL, Error     string
	Headline, Tone string
	Changes        []htmlFinding
	Remarks        []string
	Sections       []section
	Loads          []htmlPage

	// Details has the hints, connections and notes of the page as it is. It may be nil.
	Details *htmlPage
}

// WriteHTML writes a page that needs nothing else, and has no script.
func (r *Report) WriteHTML(w io.Writer, tabs []Tab, redact trace.Redactor) error {
	articles := r.articles(redact)
	title, method := "Forerun", r.Conditions()
	if len(articles) > 0 {
		title += ": " + cmp.Or(articles[0].URL, articles[0].Headline)
	}
	if r.Diffs != nil {
		method = diffMethod(r)
	} else if r.Audit != nil {
		method += "; " + count(r.Runs, "cold run") + " each way"
	}
	functions := template.FuncMap{"duration": duration, "moment": durationOrNever, "tone": func(r row) string { return tones[r.tone] }}
	var document bytes.Buffer
	err := template.Must(template.New("").Funcs(functions).Parse(htmlTemplate)).Execute(&document, struct {
		Title, Method string
		Style         template.CSS
		Warnings      []string
		Articles      []htmlArticle
		Tabs          []Tab
	}{title, method, htmlStyle, r.Warnings, articles, tabs})
	if err != nil {
		return err
	}
	_, err = w.Write(escape.Controls(document.Bytes()))
	return err
}

func (r *Report) articles(redact trace.Redactor) (articles []htmlArticle) {
	switch {
	case r.Overview != nil:
		return r.overviewArticles(redact)
	case r.Comparison != nil:
		return []htmlArticle{r.comparisonArticle(redact)}
	case r.Audit != nil:
		return []htmlArticle{r.auditArticle(redact)}
	case r.Diffs != nil:
		for _, d := range r.Diffs {
			articles = append(articles, r.diffArticle(d, redact))
		}
		return articles
	}
	for i, p := range r.Pages {
		load := pageOf(p, 0, redact)
		article := htmlArticle{URL: p.URL, Error: p.Error, Loads: []htmlPage{load}, Details: &load}
		if i == len(r.Pages)-1 {
			article.Sections = r.pageSections()
		}
		articles = append(articles, article)
	}
	return articles
}

// onOneAxis lays some loads out so that their bars can be compared.
func onOneAxis(redact trace.Redactor, loads ...Column) (pages []htmlPage) {
	var end result.Millis
	for _, load := range loads {
		end = max(end, End(load.Page))
	}
	for _, load := range loads {
		page := pageOf(load.Page, end, redact)
		page.Title = load.Title
		pages = append(pages, page)
	}
	return pages
}

// overviewArticles has the table, and then the last page of each part in the table's order.
func (r *Report) overviewArticles(redact trace.Redactor) []htmlArticle {
	articles := []htmlArticle{{Headline: overviewHeadline(r.Overview), Sections: overviewSections(r.Overview)}}
	for _, p := range r.Overview.Pages {
		own := r.Parts[p.Index].articles(redact)
		article := own[len(own)-1]
		article.Anchor, article.Name = pageAnchor(p.Index), cmp.Or(p.Name, p.URL)
		articles = append(articles, article)
	}
	return articles
}

func (r *Report) comparisonArticle(redact trace.Redactor) htmlArticle {
	c := r.Comparison
	var loads []Column
	for _, v := range c.Variants {
		loads = append(loads, Column{c.Key + " = " + v.Value, v.Page})
	}
	return htmlArticle{URL: c.URL, Remarks: []string{comparisonHeadline(r)}, Sections: comparisonSections(r), Loads: onOneAxis(redact, loads...)}
}

func (r *Report) diffArticle(d *diff.Diff, redact trace.Redactor) htmlArticle {
	article := htmlArticle{
		URL: d.After, Headline: diffHeadline(r, d), Tone: tones[green], Remarks: d.Remarks, Sections: diffSections(d),
		Loads: onOneAxis(redact, Column{"Before", d.BeforePage}, Column{"After", d.AfterPage}),
	}
	if d.Regressed {
		article.Tone = tones[red]
	} else if d.NotCompared != "" {
		article.Tone, article.Loads = tones[yellow], nil
	}
	return article
}

func (r *Report) auditArticle(redact trace.Redactor) htmlArticle {
	a := r.Audit
	loads := []Column{{Page: a.Page}}
	if len(a.Plan.Changes) > 0 {
		loads = []Column{{"Before", a.Page}, {"After", a.Plan.Page}}
	}
	article := htmlArticle{
		URL: a.Page.URL, Headline: headline(a.Plan), Remarks: planRemarks(a.Plan),
		Sections: slices.Concat(obstaclesSection(a), r.pageSections()), Loads: onOneAxis(redact, loads...),
	}
	article.Details = new(article.Loads[0])
	article.Details.Findings = pricedFindings(a)
	for _, c := range slices.Concat(a.Plan.Changes, a.Plan.ByHand) {
		article.Changes = append(article.Changes, htmlFinding{
			Badge: worthOf(c), Tone: tones[green], Name: c.Summary, Place: placeOfChange(c),
			Lines: []string{c.Saving.TradeOff(), c.Caution}, Fix: strings.Join(diffLines(c), "\n"),
		})
	}
	return article
}

var tones = map[style]string{green: "good", red: "bad", yellow: "warn"}

func pricedFindings(a *audit.Audit) (all []htmlFinding) {
	shown, unlisted := shownFindings(a)
	for _, f := range shown {
		all = append(all, htmlFinding{string(f.Effect), tones[effectStyles[f.Effect]], f.name, f.place, f.Fix, append(f.lines, f.Warning)})
	}
	if unlisted > 0 {
		all = append(all, htmlFinding{Badge: string(audit.NotPriced), Name: unlistedLinks(unlisted)})
	}
	return all
}
