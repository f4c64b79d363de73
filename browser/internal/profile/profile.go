// Package profile is the folder in which a browser keeps what it has gathered.
//
//	version  the format, as a line of text
//	state    a bbolt file: the cookies of each site, and all that was learned, as gob with a checksum
//	cache/   the HTTP cache
package profile

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/forerun-project/forerun/internal/kv"
	"github.com/forerun-project/forerun/net/altsvc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/hsts"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/predictor"
)

const (
	version                = 1
	versionForm            = "forerun profile %d\n"
	versionName, stateName = "version", "state"
	cookieTable            = "cookies"
	stateTable, stateKey   = "state", "learned"
)

// ErrInUse is the error of a second browser on one profile.
var ErrInUse = kv.ErrInUse

// State is all that is saved at once.
type State struct {
	HSTS      []hsts.Saved
	HTTP2     []pool.Key
	HTTP3     []altsvc.Entry
	Predictor predictor.Knowledge
}

// A Profile is safe for concurrent use.
type Profile struct {
	dir  string
	file *kv.File

	mu      sync.Mutex
	failure error // of the first write that failed
}

// Open opens the profile in dir, or makes one there if that is missing or empty, and returns what it holds.
func Open(dir string) (p *Profile, state State, jar []cookies.Saved, err error) {
	p = &Profile{dir: dir}
	if err = p.checkVersion(); err == nil {
		p.file, err = kv.Open(filepath.Join(dir, stateName), true)
	}
	if err == nil {
		if state, jar, err = p.read(); err != nil {
			p.file.Close()
		}
	}
	if errors.Is(err, kv.ErrDamaged) {
		err = fmt.Errorf("%w; remove its file %q to go on without its cookies and history", err, stateName)
	}
	if err != nil {
		return nil, State{}, nil, fmt.Errorf("cannot use the profile %s: %w", dir, err)
	}
	return p, state, jar, nil
}

func (p *Profile) checkVersion() error {
	path := filepath.Join(p.dir, versionName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return p.create(path)
	} else if err != nil {
		return err
	}
	var found int
	if _, err := fmt.Sscanf(string(text), versionForm, &found); err != nil || found < 1 {
		return fmt.Errorf("its file %q is not that of a profile", versionName)
	} else if found > version {
		return fmt.Errorf("a newer Forerun has made it (format %d; this one reads %d)", found, version)
	}
	return os.Chmod(p.dir, 0o700)
}

func (p *Profile) create(path string) error {
	if err := os.MkdirAll(p.dir, 0o700); err != nil {
		return err
	}
	entries, err := os.ReadDir(p.dir)
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() != versionName+".new" && e.Name() != "lost+found" }) {
		return errors.New("the folder has other files in it; name an empty or a new one")
	}
	if err := cmp.Or(err, os.Chmod(p.dir, 0o700)); err != nil {
		return err
	}
	return kv.WriteDurably(path, fmt.Appendf(nil, versionForm, version))
}

// decode reads a value, and checks the checksum that follows it. The first release wrote none, and ignores it.
func decode[T any](data []byte) (value T, err error) {
	in := bytes.NewReader(data)
	if err := gob.NewDecoder(in).Decode(&value); err != nil {
		return value, fmt.Errorf("%w: %w", kv.ErrDamaged, err)
	}
	if in.Len() == 0 {
		return value, nil
	}
	if _, whole := kv.Unseal(data); !whole || in.Len() != kv.SealSize {
		return value, fmt.Errorf("%w: a checksum is wrong", kv.ErrDamaged)
	}
	return value, nil
}

func (p *Profile) read() (state State, jar []cookies.Saved, err error) {
	data, err := p.file.Get(stateTable, stateKey)
	if data != nil {
		state, err = decode[State](data)
	}
	return state, jar, cmp.Or(err, p.file.Each(cookieTable, func(_ string, data []byte) error {
		site, err := decode[[]cookies.Saved](data)
		jar = append(jar, site...)
		return err
	}))
}

// CacheDir returns the folder for the HTTP cache.
func (p *Profile) CacheDir() string { return filepath.Join(p.dir, "cache") }

// SaveCookies replaces those of a site. They are on the disk when it returns, or else Close reports why not.
func (p *Profile) SaveCookies(site string, lasting []cookies.Saved) {
	if len(lasting) == 0 {
		p.note(p.file.Apply(kv.Change{Table: cookieTable, Key: site}))
	} else {
		write(p, cookieTable, site, lasting)
	}
}

// Save replaces the state, likewise.
func (p *Profile) Save(state State) { write(p, stateTable, stateKey, state) }

func write[T any](p *Profile, table, key string, value T) {
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(value)
	if err == nil {
		err = p.file.Apply(kv.Change{Table: table, Key: key, Value: kv.Seal(data.Bytes())})
	}
	p.note(err)
}

func (p *Profile) note(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.failure = cmp.Or(p.failure, err)
}

// Close releases the profile to other processes.
func (p *Profile) Close() error {
	p.note(p.file.Close())
	if p.failure != nil {
		return fmt.Errorf("the profile %s keeps what it had, but could not take all that is new: %w", p.dir, p.failure)
	}
	return nil
}
