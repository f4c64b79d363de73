package script

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/renderer/script/internal/catalog"
)

func TestEachModuleOfThePlatformLinks(t *testing.T) {
	count := 0
	err := fs.WalkDir(platformFiles, "platform", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		count++
		if _, err := platformModules.linked(strings.TrimPrefix(name, "platform/")); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		return nil
	})
	if err != nil || count == 0 {
		t.Fatalf("found %d modules: %v", count, err)
	}
}

func BenchmarkBlankRealm(b *testing.B) {
	for b.Loop() {
		blankRealm(catalog.Window)
	}
}
