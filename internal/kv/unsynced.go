package kv

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// A file that is not durable has a marker beside it from its first change until it is synced, at Close.
// The marker names the run of the system in which it was made. As long as that lasts the kernel has all the changes,
// whatever becomes of the process. After a loss of power the file may hold any mix of old pages and new.
// Such a mix can be a sound tree, and yet bring back what had been deleted.

func markerOf(path string) string { return path + ".unsynced" }

// readMarker reports whether the file at path has a marker. It fails with ErrDamaged if that is from before a restart.
func readMarker(path string) (marked bool, err error) {
	boot, err := os.ReadFile(markerOf(path))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil:
		return false, err
	case len(boot) == 0 || string(boot) != bootID():
		return true, damage("the system stopped while it was being written")
	}
	return true, nil
}

// WriteDurably makes or replaces a small file that only its owner can read. Even after a loss of power it is
// either whole or as it was before. It is first written under the same name with ".new" added.
func WriteDurably(path string, data []byte) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(path+".new", path); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

// syncDir makes the names in a folder durable.
func syncDir(dir string) error {
	if runtime.GOOS == "windows" { // which cannot sync a folder
		return nil
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := folder.Sync(); !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil // nor can some file systems
}
