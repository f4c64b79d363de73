package window

import (
	"slices"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file has the areas that the browser keeps for an origin. Scripts name them as ipc.Storage_Area does, in lower case.

// A Storage is one agent's way to them.
type Storage struct {
	// Await blocks until the browser has answered. Nothing else runs meanwhile.
	Await func() *ipc.Stored

	// copies has localStorage and sessionStorage, which scripts use too often to ask each time.
	copies map[ipc.Storage_Area]*areaCopy
}

type areaCopy struct {
	keys   []string
	sizes  map[string]int
	values map[string]string // those that have been read or written
	usage  ipc.Usage
}

func areaNamed(name string) ipc.Storage_Area {
	return ipc.Storage_Area(enumValue(ipc.Storage_Area_value, "AREA_", name))
}

// do returns the answer to a message, or nil if it has none.
func (s *Storage) do(env *environment.Environment, m *ipc.Storage) *ipc.Stored {
	m.Document = env.ID
	sent := env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Storage{Storage: m}})
	if !sent || m.GetAction() >= ipc.Storage_ACTION_SET {
		return nil
	}
	return s.Await()
}

func (s *Storage) keys(env *environment.Environment, area ipc.Storage_Area) []string {
	return s.do(env, &ipc.Storage{Area: area, Action: ipc.Storage_ACTION_LIST}).GetKeys()
}

func (w *Window) store(area string, action ipc.Storage_Action, key string, value []byte) *ipc.Stored {
	return w.parts.Storage.do(w.parts.Env, &ipc.Storage{Area: areaNamed(area), Action: action, Key: key, Value: value})
}

// StoredKeys, Stored, Store and Unstore go straight to the browser. An empty value is none.
func (w *Window) StoredKeys(area string) []string {
	return append([]string{}, w.parts.Storage.keys(w.parts.Env, areaNamed(area))...)
}

func (w *Window) Stored(area, key string) script.Bytes {
	return w.realm().Bytes(w.store(area, ipc.Storage_ACTION_GET, key, nil).GetValue())
}

// Store reports false for an entry that is too large. It is the browser that notes an area which is full.
func (w *Window) Store(area, key string, value []byte) bool {
	fits := areaNamed(area).Admits(ipc.Usage{}, key, len(value))
	if fits {
		w.store(area, ipc.Storage_ACTION_SET, key, slices.Clone(value))
	}
	return fits
}

func (w *Window) Unstore(area, key string) { w.store(area, ipc.Storage_ACTION_DELETE, key, nil) }

func (w *Window) copyOf(area string) *areaCopy {
	s := w.parts.Storage
	if c := s.copies[areaNamed(area)]; c != nil {
		return c
	}
	listed := w.store(area, ipc.Storage_ACTION_LIST, "", nil)
	c := &areaCopy{keys: listed.GetKeys(), sizes: map[string]int{}, values: map[string]string{}}
	for i, key := range c.keys {
		c.sizes[key] = int(listed.GetSizes()[i])
		c.usage = c.usage.With(key, c.sizes[key])
	}
	if s.copies == nil {
		s.copies = map[ipc.Storage_Area]*areaCopy{}
	}
	s.copies[areaNamed(area)] = c
	return c
}

// The methods with Item in their names are those of localStorage and sessionStorage.

func (w *Window) ItemCount(area string) int          { return len(w.copyOf(area).keys) }
func (w *Window) ItemKey(area string, at int) string { return w.copyOf(area).keys[at] }

func (w *Window) HasItem(area, key string) bool {
	_, has := w.copyOf(area).sizes[key]
	return has
}

// Item is for a key that the area has.
func (w *Window) Item(area, key string) string {
	c := w.copyOf(area)
	if _, known := c.values[key]; !known {
		c.values[key] = string(w.store(area, ipc.Storage_ACTION_GET, key, nil).GetValue())
	}
	return c.values[key]
}

// SetItem reports false if the area has no room.
func (w *Window) SetItem(area, key, value string) bool {
	c := w.copyOf(area)
	others := c.usage
	size, replaces := c.sizes[key]
	if replaces {
		others = others.Without(key, size)
	}
	if !areaNamed(area).Admits(others, key, len(value)) {
		return false
	}
	if !replaces {
		c.keys = append(c.keys, key)
	}
	if old, known := c.values[key]; !known || old != value {
		w.store(area, ipc.Storage_ACTION_SET, key, []byte(value))
	}
	c.usage = others.With(key, len(value))
	c.sizes[key], c.values[key] = len(value), value
	return true
}

func (w *Window) RemoveItem(area, key string) {
	c := w.copyOf(area)
	if size, has := c.sizes[key]; has {
		c.keys = slices.DeleteFunc(c.keys, func(other string) bool { return other == key })
		c.usage = c.usage.Without(key, size)
		delete(c.sizes, key)
		delete(c.values, key)
		w.Unstore(area, key)
	}
}
