package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/conformance"
	"github.com/forerun-project/forerun/testpages"
)

// chooseCases takes an argument for a file or folder if there is one of that name, and otherwise for a filter.
func chooseCases(args []string, stdin io.Reader) (chosen []*conformance.Case, err error) {
	builtIn, err := conformance.Load(testpages.Conformance())
	if err != nil || len(args) == 0 {
		return builtIn, err
	}
	for _, arg := range args {
		var cases []*conformance.Case
		switch info, missing := os.Stat(arg); {
		case missing == nil && info.IsDir():
			if cases, err = casesIn(arg); errors.Is(err, errNoCases) && isMechanism(builtIn, arg) {
				cases, err = conformance.Select(builtIn, arg), nil
			}
		case missing == nil || arg == "-" || strings.EqualFold(filepath.Ext(arg), conformance.Extension):
			cases, err = caseIn(arg, stdin)
		default:
			if cases = conformance.Select(builtIn, arg); len(cases) == 0 {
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

func isMechanism(cases []*conformance.Case, name string) bool {
	return slices.ContainsFunc(cases, func(c *conformance.Case) bool { return c.Mechanism() == name })
}

var errNoCases = errors.New("has no cases: their names end in " + conformance.Extension)

func casesIn(folder string) ([]*conformance.Case, error) {
	cases, err := conformance.Load(os.DirFS(folder))
	if err != nil {
		return nil, fmt.Errorf("%s%c%w", filepath.Clean(folder), filepath.Separator, plainPathError(err))
	} else if len(cases) == 0 {
		return nil, fmt.Errorf("%s %w", folder, errNoCases)
	}
	for _, c := range cases {
		c.Name = path.Join(filepath.ToSlash(folder), c.Name)
	}
	return cases, nil
}
