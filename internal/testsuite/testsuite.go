// Package testsuite finds the public test suites, which are kept outside the repository.
package testsuite

import (
	"os"
	"path/filepath"
	"testing"
)

// Read returns a file of the folder named by FORERUN_TEST_DATA, and skips the test if that is not set.
func Read(t testing.TB, name string) []byte {
	t.Helper()
	dir := os.Getenv("FORERUN_TEST_DATA")
	if dir == "" {
		t.Skipf("set FORERUN_TEST_DATA to a folder that holds %s", name)
	}
	data, err := os.ReadFile(filepath.Join(dir, filepath.FromSlash(name)))
	if err != nil {
		t.Fatal(err)
	}
	return data
}
