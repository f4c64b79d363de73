package cli

import (
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/conformance"
	"github.com/forerun-project/forerun/testpages"
)

// chooseCases takes an argument for a built-in case or mechanism, or else a file or folder, or else a part of a name.
func chooseCases(args []string, stdin io.Reader) (chosen []*conformance.Case, err error) {
	builtIn, err := conformance.Load(testpages.Conformance())
	if err != nil || len(args) == 0 {
		return builtIn, err
	}
	for _, arg := range args {
		var cases []*conformance.Case
		name, isText := strings.CutSuffix(arg, conformance.Extension)
		switch info, missing := os.Stat(arg); {
		case isBuiltIn(builtIn, arg), missing != nil && isBuiltIn(builtIn, name):
			cases = conformance.Select(builtIn, name)
		case missing == nil && info.IsDir():
			cases, err = casesIn(arg)
		case missing == nil || arg == "-" || isText:
			cases, err = caseIn(arg, stdin)
		default:
			cases = conformance.Select(builtIn, arg)
			if len(cases) == 0 {
				err = fmt.Errorf("%s is no file or folder, and no built-in case has that in its name: see forerun conform --list", arg)
			}
		}
		if err != nil {
			return nil, err
		}
		for _, c := range cases {
			if !slices.ContainsFunc(chosen, func(other *conformance.Case) bool { return other.Name == c.Name && other.Text == c.Text }) {
				chosen = append(chosen, c)
			}
		}
	}
	return chosen, nil
}

func caseIn(file string, stdin io.Reader) ([]*conformance.Case, error) {
	data, err := readText(file, stdin)
	if err != nil {
		return nil, err
	} else if file == "-" {
		file = "stdin"
	}
	c, err := conformance.Parse(filepath.ToSlash(file), data)
	return []*conformance.Case{c}, err
}

func isBuiltIn(cases []*conformance.Case, name string) bool {
	return slices.ContainsFunc(cases, func(c *conformance.Case) bool { return c.Mechanism() == name || c.Name == name })
}

func casesIn(folder string) ([]*conformance.Case, error) {
	cases, err := conformance.Load(os.DirFS(folder))
	if err != nil {
		return nil, fmt.Errorf("%s%c%w", filepath.Clean(folder), filepath.Separator, plainPathError(err))
	} else if len(cases) == 0 {
		return nil, fmt.Errorf("%s has no cases: their names end in %s", folder, conformance.Extension)
	}
	for _, c := range cases {
		c.Name = path.Join(filepath.ToSlash(folder), c.Name)
	}
	return cases, nil
}
