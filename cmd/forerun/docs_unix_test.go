//go:build unix

package main

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// An example is a fenced block of a page of the manual. One that is a file has its name after the language.
type example struct{ language, file, text string }

func examplesOf(t *testing.T, page string) (all []example) {
	for _, block := range regexp.MustCompile("(?ms)^```(\\w*) ?(\\S*)\n(.*?)^```$").FindAllStringSubmatch(readFile(t, "../../"+page), -1) {
		all = append(all, example{block[1], block[2], block[3]})
	}
	return all
}

func readFile(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// A checkout is a user's project with its site built in dist, and its main branch in main/dist.
type checkout struct {
	t   *testing.T
	dir string
}

func newCheckout(t *testing.T, change siteBuild) checkout {
	for _, program := range []string{"bash", "go"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skip(program, "is not on PATH")
		}
	}
	c := checkout{t, t.TempDir()}
	siteBuild{}.write(t, c.path("main/dist"))
	change.write(t, c.path("dist"))
	c.put("dist/sitemap.xml", sitemapOf("https://shop.test"))
	for _, e := range examplesOf(t, "docs/ci.md") {
		if e.file != "" {
			c.put(e.file, e.text)
		}
	}
	return c
}

func sitemapOf(origin string) string {
	return fmt.Sprintf("<urlset><url><loc>%s/</loc></url><url><loc>%[1]s/blog/</loc></url></urlset>", origin)
}

func (c checkout) path(name string) string { return filepath.Join(c.dir, name) }

func (c checkout) put(name, text string) {
	if err := os.WriteFile(c.path(name), []byte(text), 0o600); err != nil {
		c.t.Fatal(err)
	}
}

// bash runs a script as GitHub's runner does, and returns its output and its exit code. The site is built already, so npm does nothing.
func (c checkout) bash(script string, env ...string) (output string, code int) {
	cmd := exec.Command("bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", "npm() { :; }\n"+script)
	cmd.Dir, cmd.Env = c.dir, append(os.Environ(), env...)
	out, _ := cmd.CombinedOutput()
	return string(out), cmd.ProcessState.ExitCode()
}

func (c checkout) mustRun(script string, env ...string) string {
	c.t.Helper()
	output, code := c.bash(script, env...)
	if code != 0 {
		c.t.Fatalf("%s\nexits with %d:\n%s", script, code, output)
	}
	return output
}

// wantTranscript checks that a command prints the lines that follow it, but for their figures and hashes. A line of dots stands for any.
func (c checkout) wantTranscript(transcript string) {
	shape := func(text string) string {
		text = regexp.MustCompile(`-[\w-]{8}\.`).ReplaceAllString(text, ".")
		return strings.Join(strings.Fields(regexp.MustCompile(`\d+`).ReplaceAllString(text, "0")), " ")
	}
	command, lines, _ := strings.Cut(strings.TrimPrefix(transcript, "$ "), "\n")
	output, _ := c.bash(command)
	for part := range strings.SplitSeq(lines, "...\n") {
		if !strings.Contains(shape(output), shape(part)) {
			c.t.Errorf("%s prints\n%s\nwithout\n%s", command, output, part)
		}
	}
}

// A kubernetesJob has what is needed to run its pods.
type kubernetesJob struct {
	Kind string
	Spec struct {
		Completions int
		Template    struct {
			Spec struct{ Containers []struct{ Command []string } }
		}
	}
}

// runJob has a server on loopback stand in for example.com.
func (c checkout) runJob(job kubernetesJob) {
	server := httptest.NewServer(http.FileServer(http.Dir(c.path("dist"))))
	defer server.Close()
	c.put("dist/sitemap.xml", sitemapOf(server.URL))
	script := strings.ReplaceAll(job.Spec.Template.Spec.Containers[0].Command[2], "https://example.com", server.URL)
	var logs string
	for index := range job.Spec.Completions {
		logs += c.mustRun(`sh -c "$SCRIPT"`, "SCRIPT="+script, fmt.Sprint("JOB_COMPLETION_INDEX=", index))
	}
	c.put("logs", logs)
	if table := c.mustRun("forerun merge - < logs"); !strings.Contains(table, "2 pages.") {
		c.t.Errorf("the pods' reports add up to\n%s", table)
	}
}

func TestEveryExampleForCIRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("the action builds the command")
	}
	for i, e := range examplesOf(t, "docs/ci.md") {
		t.Run(fmt.Sprint(i+1, " ", cmp.Or(e.file, e.language)), func(t *testing.T) {
			c := newCheckout(t, siteBuild{salt: "2", addsImport: true})
			var job kubernetesJob
			switch {
			case e.file != "":
				if !regexp.MustCompile(`--\w+ ` + e.file).MatchString(readFile(t, "../../docs/ci.md")) {
					t.Errorf("no command reads %s", e.file)
				}
			case e.language == "sh":
				c.mustRun(e.text)
			case e.language == "console":
				c.wantTranscript(e.text)
			case e.language != "yaml":
				t.Errorf("there is no way to run this:\n%s", e.text)
			case yaml.Unmarshal([]byte(e.text), &job) == nil && job.Kind == "Job":
				c.runJob(job)
			default:
				summary, code := newCheckout(t, siteBuild{salt: "2"}).runWorkflow(e.text)
				if code != 0 || !strings.HasPrefix(summary, "### ") {
					t.Errorf("the workflow exits with %d, and has the summary\n%s", code, summary)
				}
			}
		})
	}
}

// withExampleSite returns a checkout whose dist is the site of the README and the guide.
func withExampleSite(t *testing.T) checkout {
	c := newCheckout(t, siteBuild{})
	c.mustRun(`rm -r dist main/dist && cp -r "$REPOSITORY/testpages/example" dist && cp -r dist main/dist`, "REPOSITORY="+repository(t))
	return c
}

func TestTheReadmeShowsWhatAnAuditPrints(t *testing.T) {
	withExampleSite(t).wantTranscript(examplesOf(t, "README.md")[0].text)
}

// The step in Chromium is left to the tests of verify, since it takes more than a minute.
func TestTheGuideCanBeFollowed(t *testing.T) {
	if testing.Short() {
		t.Skip("the action builds the command")
	}
	if _, err := exec.LookPath("patch"); err != nil {
		t.Skip("patch is not installed")
	}
	c := withExampleSite(t)
	for _, e := range examplesOf(t, "docs/guide.md") {
		switch {
		case strings.HasPrefix(e.text, "$ forerun verify"):
		case e.file != "":
			c.put(e.file, e.text)
		case e.language == "sh":
			c.mustRun(e.text)
		case e.language == "console":
			c.wantTranscript(e.text)
		default:
			if summary, code := c.runWorkflow(e.text); code != 0 || !strings.Contains(summary, "No regression") {
				t.Errorf("the workflow exits with %d, and has the summary\n%s", code, summary)
			}
		}
	}
}

func TestProgramInTheReadmeReportsTheWholePage(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a program")
	}
	c := newCheckout(t, siteBuild{})
	for _, e := range examplesOf(t, "README.md") {
		if e.language == "go" {
			c.put("main.go", e.text)
		}
	}
	c.put("dist/index.html", `<p>Text<script>onload = () => fetch("/sitemap.xml").then(() => fetch("/blog/"))</script>`)
	server := httptest.NewServer(http.FileServer(http.Dir(c.path("dist"))))
	defer server.Close()
	if output := c.mustRun(`go run -C "$REPOSITORY" "$PWD/main.go" `+server.URL, "REPOSITORY="+repository(t)); !strings.HasSuffix(output, " ms, 2 resources\n") {
		t.Errorf("it prints %s", output)
	}
}
