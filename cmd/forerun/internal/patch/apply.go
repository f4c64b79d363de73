package patch

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/bluekeyes/go-gitdiff/gitdiff"
)

var crlfHeader = regexp.MustCompile(`(?m)^--- .*\r\n\+\+\+ .*\r\n@@ .*\r$`)

// Apply returns the files of a folder that a unified diff changes or adds, by their names, as patch -p1 would leave them.
// The folder itself stays as it is.
func Apply(unified []byte, folder fs.FS) (map[string][]byte, error) {
	if crlfHeader.Match(unified) { // an editor has changed the ends of all its lines
		unified = bytes.ReplaceAll(unified, []byte("\r\n"), []byte("\n"))
	}
	if !bytes.HasSuffix(unified, []byte("\n")) { // it was lost in pasting: a diff has a mark of its own for a line without an end
		unified = slices.Concat(unified, []byte("\n"))
	}
	files, _, err := gitdiff.Parse(bytes.NewReader(unified))
	if err != nil {
		return nil, errors.New(strings.TrimPrefix(err.Error(), "gitdiff: "))
	}
	if len(files) == 0 {
		return nil, errors.New("it has no changes in the form of a unified diff")
	}
	patched := map[string][]byte{}
	for _, file := range files {
		name, err := nameOf(file, unified)
		if err != nil {
			return nil, err
		}
		before, known := patched[name]
		if !known {
			if before, err = readOriginal(folder, name, file.IsNew); err != nil {
				return nil, err
			}
		}
		followShifts(file.TextFragments, before)
		var after bytes.Buffer
		if err := gitdiff.Apply(&after, bytes.NewReader(before), file); err != nil {
			return nil, fmt.Errorf("%s is not what the patch was made for: it has changed since, has other line endings, or has been patched already", name)
		}
		patched[name] = after.Bytes()
	}
	return patched, nil
}

// followShifts moves each hunk to the nearest place that has its lines, since a file may have gained or lost some above it.
func followShifts(hunks []*gitdiff.TextFragment, file []byte) {
	lines := slices.Collect(strings.Lines(string(file)))
	for _, hunk := range hunks {
		var old []string
		for _, line := range hunk.Lines {
			if line.Old() {
				old = append(old, line.Line)
			}
		}
		stated, nearest := hunk.OldPosition, int64(math.MaxInt64)
		for start := 0; len(old) > 0 && start+len(old) <= len(lines); start++ {
			position := int64(start + 1)
			if distance := max(position-stated, stated-position); distance < nearest && slices.Equal(lines[start:start+len(old)], old) {
				hunk.OldPosition, nearest = position, distance
			}
		}
	}
}

// nameOf returns a file's name without its first part. The parser has taken that off if the file has a header of git's.
func nameOf(file *gitdiff.File, unified []byte) (string, error) {
	if file.IsDelete || file.IsRename || file.IsCopy {
		return "", fmt.Errorf("it deletes, moves or copies %s, and only edits can be tried", file.OldName)
	}
	name := file.NewName
	if !bytes.HasPrefix(unified, []byte("diff --git ")) && !bytes.Contains(unified, []byte("\ndiff --git ")) {
		_, name, _ = strings.Cut(name, "/")
	}
	name = path.Clean(name)
	if !fs.ValidPath(name) || name == "." {
		return "", fmt.Errorf("%s is no name within the folder: want such as b/index.html", file.NewName)
	}
	return name, nil
}

func readOriginal(folder fs.FS, name string, isNew bool) ([]byte, error) {
	data, err := fs.ReadFile(folder, name)
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case isNew && missing:
		return nil, nil
	case isNew && err == nil:
		return nil, fmt.Errorf("it adds %s, which the folder has already", name)
	case missing:
		return nil, fmt.Errorf("it changes %s, which the folder does not have (with git diff, run it in that folder and pass --relative)", name)
	}
	return data, err
}
