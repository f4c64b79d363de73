package script

import (
	"io/fs"
	"strings"
	"testing"
)

func TestEachModuleOfThePlatformLinks(t *testing.T) {
	names, _ := fs.Glob(platformFiles, "platform/*/*.js")
	if len(names) == 0 {
		t.Fatal("there are none")
	}
	for _, name := range names {
		if _, err := platformModules.linked(strings.TrimPrefix(name, "platform/")); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
