// Package disk is the backend of an HTTP cache that outlives the program.
//
// Entries and small bodies share one file, and each large body has its own. All of it is checksummed, and a body's
// file is whole before its entry names it. The shared file is synced only by Close, and a cache that has lost power
// before that is emptied. So whatever happens to the process or the disk, the worst is a miss.
package disk

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/internal/kv"
	"github.com/forerun-project/forerun/net/httpcache"
)

const (
	// maxShared is the largest body that goes in the shared file.
	maxShared = 16 << 10

	indexName, bodiesName    = "index", "bodies"
	entriesTable, usageTable = "entries", "usage"
)

type backend struct {
	dir     string
	index   *kv.File
	usage   []httpcache.Usage
	opened  time.Time
	damaged atomic.Bool // so the next run starts afresh
}

// A record is an entry as it is stored. It is gob, since headers need not be UTF-8.
type record struct {
	Key     string
	Entry   *httpcache.Entry
	Body    []byte
	OwnFile bool
	Digest  uint32 // of the file
	Length  int
}

// Open opens or creates the cache in dir, for one process at a time. It empties one that is damaged.
func Open(dir string) (httpcache.Backend, error) {
	b, err := open(dir)
	if errors.Is(err, kv.ErrDamaged) {
		if err = os.Remove(filepath.Join(dir, indexName)); err == nil {
			b, err = open(dir)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open the cache in %s: %w", dir, err)
	}
	return b, nil
}

func open(dir string) (b *backend, err error) {
	if err := os.MkdirAll(filepath.Join(dir, bodiesName), 0o700); err != nil {
		return nil, err
	}
	b = &backend{dir: dir, opened: time.Now()}
	if b.index, err = kv.Open(filepath.Join(dir, indexName), false); err != nil {
		return nil, err
	}
	known := map[string]bool{}
	if err := b.index.Each(usageTable, func(name string, value []byte) error {
		u, ok := decodeUsage(value)
		if !ok || nameOf(u.Key) != name {
			return kv.ErrDamaged
		}
		b.usage, known[name] = append(b.usage, u), true
		return nil
	}); err != nil {
		b.index.Close()
		return nil, err
	}
	files, err := os.ReadDir(filepath.Join(dir, bodiesName))
	for _, file := range files {
		if !known[file.Name()] { // a killed process has left it
			os.Remove(b.path(file.Name()))
		}
	}
	return b, err
}

func nameOf(key string) string {
	sum := sha256.Sum256([]byte(key))
	return hex.EncodeToString(sum[:16])
}

func (b *backend) path(name string) string { return filepath.Join(b.dir, bodiesName, name) }

func (b *backend) note(err error) error {
	if errors.Is(err, kv.ErrDamaged) {
		b.damaged.Store(true)
	}
	return err
}

func (b *backend) Get(key string) (*httpcache.Entry, []byte) {
	sealed, err := b.index.Get(entriesTable, nameOf(key))
	r, ok := decodeRecord(sealed)
	if b.note(err) != nil || !ok || r.Key != key {
		return nil, nil
	}
	if r.OwnFile {
		if r.Body, err = os.ReadFile(b.path(nameOf(key))); err != nil || len(r.Body) != r.Length || crc32.ChecksumIEEE(r.Body) != r.Digest {
			return nil, nil
		}
	}
	return r.Entry, r.Body
}

func decodeRecord(sealed []byte) (r record, ok bool) {
	data, whole := kv.Unseal(sealed)
	if !whole || gob.NewDecoder(bytes.NewReader(data)).Decode(&r) != nil || r.Entry == nil {
		return r, false
	}
	if r.Entry.Header == nil { // gob drops what is empty
		r.Entry.Header = map[string][]string{}
	}
	return r, true
}

func (b *backend) Put(key string, e *httpcache.Entry, body []byte) error {
	name, r := nameOf(key), record{Key: key, Entry: e, Body: body}
	os.Remove(b.path(name))
	if len(body) > maxShared {
		r.Body = nil
		r.OwnFile = true
		r.Length = len(body)
		r.Digest = crc32.ChecksumIEEE(body)
		if err := os.WriteFile(b.path(name), body, 0o600); err != nil {
			return err
		}
	}
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(r); err != nil {
		return err
	}
	usage := httpcache.Usage{Key: key, Size: int64(data.Len() + r.Length), Last: time.Now()}
	return b.note(b.index.Apply(kv.Change{Table: entriesTable, Key: name, Value: kv.Seal(data.Bytes())}, usageChange(usage)))
}

func (b *backend) Delete(key string) {
	name := nameOf(key)
	os.Remove(b.path(name))
	if b.index.Apply(kv.Change{Table: entriesTable, Key: name}, kv.Change{Table: usageTable, Key: name}) != nil {
		b.damaged.Store(true) // even if only by a full disk: what should be gone must not come back
	}
}

func usageChange(u httpcache.Usage) kv.Change {
	var data []byte
	for _, n := range []int64{u.Size, int64(u.Hits), u.Last.UnixNano()} {
		data = binary.BigEndian.AppendUint64(data, uint64(n))
	}
	return kv.Change{Table: usageTable, Key: nameOf(u.Key), Value: kv.Seal(append(data, u.Key...))}
}

func decodeUsage(sealed []byte) (u httpcache.Usage, ok bool) {
	data, ok := kv.Unseal(sealed)
	if !ok || len(data) < 24 {
		return u, false
	}
	number := func(i int) int64 { return int64(binary.BigEndian.Uint64(data[8*i:])) }
	return httpcache.Usage{Key: string(data[24:]), Size: number(0), Hits: int(number(1)), Last: time.Unix(0, number(2))}, true
}

func (b *backend) Usage() []httpcache.Usage {
	usage := b.usage
	b.usage = nil
	return usage
}

func (b *backend) Close(usage []httpcache.Usage) error {
	var changes []kv.Change
	for _, u := range usage {
		if u.Hits > 0 && !u.Last.Before(b.opened) {
			changes = append(changes, usageChange(u))
		}
	}
	_ = b.note(b.index.Apply(changes...)) // without it eviction is only less wise
	err := b.index.Close()
	if b.damaged.Load() {
		return os.Remove(filepath.Join(b.dir, indexName))
	}
	return err
}
