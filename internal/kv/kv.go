// Package kv is a bbolt file that answers damage with errors, where bbolt would panic.
package kv

import (
	"errors"
	"fmt"
	"runtime/debug"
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
type File struct{ db *bolt.DB }

// A Change sets a key of a table, or deletes it if Value is nil.
type Change struct {
	Table, Key string
	Value      []byte
}

// Open opens or creates a file that only its owner can read. If durable is set, changes also survive a loss of power.
func Open(path string, durable bool) (*File, error) {
	f := new(File)
	err := guard(func() (err error) {
		f.db, err = bolt.Open(path, 0o600, &bolt.Options{Timeout: 200 * time.Millisecond, NoSync: !durable, NoGrowSync: !durable})
		return err
	})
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

// Close releases the file to other processes.
func (f *File) Close() error { return guard(f.db.Close) }
