// Package kv is a bbolt file that answers damage with errors, where bbolt would panic or never return.
package kv

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// The errors that callers tell apart.
var (
	ErrInUse   = errors.New("another process has it open")
	ErrDamaged = errors.New("it is damaged")
)

// A File is safe for concurrent use. A change is whole or absent, whenever the process is killed.
type File struct {
	db      *bolt.DB
	path    string
	durable bool

	mu     sync.Mutex
	marked bool // as having changes that are not synced
}

// lockTimeout lets a process that is just ending release the file.
const lockTimeout = 200 * time.Millisecond

// A Change sets a key of a table, or deletes it if Value is nil.
type Change struct {
	Table, Key string
	Value      []byte
}

// Open opens or creates a file that only its owner can read. If durable is set, changes also survive a loss of power.
// If not, they are far cheaper, and a file that has lost power between a change and Close counts as damaged.
func Open(path string, durable bool) (*File, error) {
	f := &File{path: path, durable: durable}
	err := guard(f.open)
	switch _, fromSystem := errors.AsType[syscall.Errno](err); {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, ErrInUse
	case fromSystem || errors.Is(err, ErrDamaged):
		return nil, err
	case err != nil: // all else is about what the file holds
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return f, nil
}

func (f *File) open() (err error) {
	info, err := os.Stat(f.path)
	isNew := err != nil || info.Size() == 0
	if !isNew {
		if err := f.inspect(); err != nil {
			return err
		}
	}
	f.db, err = bolt.Open(f.path, 0o600, &bolt.Options{Timeout: lockTimeout, NoSync: !f.durable, NoGrowSync: !f.durable})
	if err != nil || !isNew {
		return err
	}
	os.Remove(markerOf(f.path)) // of a file that has been removed
	if f.durable {
		if err := syncDir(filepath.Dir(f.path)); err != nil {
			return errors.Join(err, f.db.Close())
		}
	}
	return nil
}

// inspect looks for damage. To open a file only for reading keeps out all writers, and has bbolt read no more than its meta pages.
func (f *File) inspect() error {
	var file *os.File
	db, err := bolt.Open(f.path, 0o600, &bolt.Options{
		Timeout: lockTimeout, ReadOnly: true,
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			file, err = os.OpenFile(name, flag, mode)
			return file, err
		},
	})
	if err != nil {
		return err
	}
	defer db.Close()
	if f.marked, err = readMarker(f.path); err != nil {
		return err
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return db.View(func(tx *bolt.Tx) error {
		return check(file, info.Size(), int64(db.Info().PageSize), int64(tx.ID()%metaPages))
	})
}

// mark comes before every change.
func (f *File) mark() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.durable || f.marked {
		return nil
	}
	err := WriteDurably(markerOf(f.path), []byte(bootID()))
	f.marked = err == nil
	return err
}

func guard(do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // a truncated file faults in its mapping
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", ErrDamaged, cause)
		}
	}()
	return do()
}

func (f *File) view(table string, look func(*bolt.Bucket) error) error {
	return guard(func() error {
		return f.db.View(func(tx *bolt.Tx) error {
			if bucket := tx.Bucket([]byte(table)); bucket != nil {
				return look(bucket)
			}
			return nil
		})
	})
}

// Get returns nil for a key that is not there.
func (f *File) Get(table, key string) (value []byte, err error) {
	err = f.view(table, func(b *bolt.Bucket) error {
		value = append(value, b.Get([]byte(key))...)
		return nil
	})
	return value, err
}

// Each calls visit for all of a table. The value is valid only during the call.
func (f *File) Each(table string, visit func(key string, value []byte) error) error {
	return f.view(table, func(b *bolt.Bucket) error {
		return b.ForEach(func(key, value []byte) error { return visit(string(key), value) })
	})
}

// Apply makes all the changes or none.
func (f *File) Apply(changes ...Change) error {
	if len(changes) == 0 {
		return nil
	}
	if err := f.mark(); err != nil {
		return err
	}
	return guard(func() error {
		return f.db.Update(func(tx *bolt.Tx) error {
			for _, c := range changes {
				bucket, err := tx.CreateBucketIfNotExists([]byte(c.Table))
				if err == nil && c.Value == nil {
					err = bucket.Delete([]byte(c.Key))
				} else if err == nil {
					err = bucket.Put([]byte(c.Key), c.Value)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// Close syncs the file, and releases it to other processes.
func (f *File) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	var err error
	if f.marked {
		f.marked = false
		err = f.db.Sync()
		if err == nil {
			os.Remove(markerOf(f.path)) // if it stays, the worst is that a sound file is taken for damaged
		}
	}
	return errors.Join(err, guard(f.db.Close))
}
