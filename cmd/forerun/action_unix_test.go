//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// This file stands in for GitHub's runner, as far as action.yml and the manual's workflows need one.
// It takes their scripts as they are written. GitHub's own actions do nothing, since all jobs share one checkout.

type workflowStep struct {
	Uses, Run string
	With, Env map[string]string
}

type workflowJob struct {
	Strategy struct{ Matrix struct{ Shard []string } }
	Steps    []workflowStep
}

type compositeAction struct {
	Inputs map[string]struct{ Default string }
	Runs   struct{ Steps []workflowStep }
}

func repository(t *testing.T) string {
	dir, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

// A jobRunner takes the steps of one job.
type jobRunner struct {
	checkout
	temp string // which has the files that steps tell it things by
}

// expand fills in the expressions of a text.
func (r jobRunner) expand(text string, context map[string]string) string {
	return regexp.MustCompile(`\$\{\{ (\S+) \}\}`).ReplaceAllStringFunc(text, func(expression string) string {
		value, known := context[strings.Fields(expression)[1]]
		if !known {
			r.t.Fatalf("%s has no value", expression)
		}
		return value
	})
}

// take stops at the first step that fails, and returns its exit code.
func (r jobRunner) take(steps []workflowStep, context map[string]string) int {
	for _, step := range steps {
		code := 0
		if step.Uses == "./tools/forerun" {
			code = r.useAction(step.With)
		} else if step.Run != "" {
			code = r.run(step, context)
		}
		if code != 0 {
			return code
		}
	}
	return 0
}

func (r jobRunner) run(step workflowStep, context map[string]string) int {
	added, _ := os.ReadFile(filepath.Join(r.temp, "path")) // which is missing until a step adds to it
	env := []string{
		"RUNNER_TEMP=" + r.temp, "GITHUB_ACTION_PATH=" + repository(r.t), "GITHUB_STEP_SUMMARY=" + r.path("summary.md"),
		"GITHUB_PATH=" + filepath.Join(r.temp, "path"), "GITHUB_OUTPUT=" + filepath.Join(r.temp, "output"),
		"PATH=" + strings.ReplaceAll(string(added), "\n", ":") + os.Getenv("PATH"),
	}
	for name, value := range step.Env {
		env = append(env, name+"="+r.expand(value, context))
	}
	output, code := r.bash(r.expand(step.Run, context), env...)
	if code != 0 {
		r.t.Logf("a step exits with %d:\n%s", code, output)
	}
	return code
}

func (r jobRunner) useAction(with map[string]string) int {
	var action compositeAction
	if err := yaml.Unmarshal([]byte(readFile(r.t, "../../action.yml")), &action); err != nil {
		r.t.Fatal(err)
	}
	context := map[string]string{}
	for name, input := range action.Inputs {
		context["inputs."+name] = input.Default
	}
	for name, value := range with {
		if _, known := action.Inputs[name]; !known {
			r.t.Errorf("the action has no input %s", name)
		}
		context["inputs."+name] = value
	}
	code := r.take(action.Runs.Steps, context)
	if _, err := os.Stat(filepath.Join(r.temp, "forerun-bin", "forerun")); err != nil {
		r.t.Errorf("the action has built nothing: %v", err)
	}
	return code
}

// runWorkflow takes the jobs in the order in which they are written. It returns their summaries, and the highest exit code.
func (c checkout) runWorkflow(text string) (summary string, code int) {
	var workflow struct{ Jobs yaml.Node }
	if err := yaml.Unmarshal([]byte(text), &workflow); err != nil {
		c.t.Fatal(err)
	}
	c.put("summary.md", "")
	temp := c.t.TempDir()
	for i := 1; i < len(workflow.Jobs.Content); i += 2 { // names and jobs take turns
		var job workflowJob
		if err := workflow.Jobs.Content[i].Decode(&job); err != nil {
			c.t.Fatal(err)
		}
		shards := job.Strategy.Matrix.Shard
		if shards == nil {
			shards = []string{""}
		}
		for _, shard := range shards {
			code = max(code, jobRunner{c, temp}.take(job.Steps, map[string]string{"matrix.shard": shard}))
		}
	}
	return readFile(c.t, c.path("summary.md")), code
}

func TestActionFailsWithItsSummaryWritten(t *testing.T) {
	if testing.Short() {
		t.Skip("the action builds the command")
	}
	c := newCheckout(t, siteBuild{doubledBundle: true})
	c.put("tight budget.txt", "bytes script <= 40kB")
	for _, want := range []struct {
		with    string
		code    int
		summary string
	}{
		{`target: dist, before: main/dist, budget: tight budget.txt`, 1, `(?s)^### Regression: .*\*\*OVER\*\*`},
		{`target: dist, before: main/dist, flags: "--report-only\n--block *.png"`, 0, `(?s)^### Regression: .*blocked: .\*\.png`},
		{`target: "dist; touch taken", budget: budget.txt`, 2, `^### Forerun's budget check could not run`},
		{`target: dist`, 2, `^$`},
	} {
		summary, code := c.runWorkflow(fmt.Sprintf("jobs: {speed: {steps: [{uses: ./tools/forerun, with: {%s}}]}}", want.with))
		if code != want.code || !regexp.MustCompile(want.summary).MatchString(summary) {
			t.Errorf("with %s it exits with %d, and has the summary\n%s", want.with, code, summary)
		}
	}
}
