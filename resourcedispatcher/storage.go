package resourcedispatcher

import (
	"fmt"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/storage"
)

// This file serves localStorage and its kin. Whose storage a message is about follows from its document alone.

// ClearStorage forgets what all origins have stored. A [Session] keeps its own.
func (h *ResourceDispatcherHost) ClearStorage() { h.storage.Clear() }

// A StoredItem is one key and value that an origin has stored.
type StoredItem = storage.Item

// LocalItem returns one of a top-level page's localStorage. It reports false if that could not hold it.
func LocalItem(of origin.Origin, key, value string) (item StoredItem, fits bool) {
	in := storage.Key{TopSite: of.Site(), Origin: of, Area: ipc.Storage_AREA_LOCAL}
	return StoredItem{In: in, Key: key, Value: []byte(value)}, in.Area.Admits(ipc.Usage{}, key, len(value))
}

// StoredItems returns all of localStorage and IndexedDB, and a tab's sessionStorage.
func (h *ResourceDispatcherHost) StoredItems(of *Session) []StoredItem {
	return append(h.storage.Items(ipc.Storage_AREA_LOCAL, ipc.Storage_AREA_DATABASES), of.storage.Items(ipc.Storage_AREA_SESSION)...)
}

// RestoreItems stores those items that are not of sessionStorage.
func (h *ResourceDispatcherHost) RestoreItems(items []StoredItem) {
	for _, item := range items {
		if item.In.Area != ipc.Storage_AREA_SESSION {
			h.storage.Set(item.In, item.Key, item.Value)
		}
	}
}

// RestoreItems stores those items that are of sessionStorage.
func (s *Session) RestoreItems(items []StoredItem) {
	for _, item := range items {
		if item.In.Area == ipc.Storage_AREA_SESSION {
			s.storage.Set(item.In, item.Key, item.Value)
		}
	}
}

func (d *Document) storageKey(area ipc.Storage_Area) storage.Key {
	return storage.Key{TopSite: d.top().url.Origin().Site(), Origin: d.origin, Area: area}
}

// storage answers even for a closed page, since the renderer is waiting.
func (f *ResourceMessageFilter) storage(m *ipc.Storage) error {
	if !known(m.GetArea(), m.GetAction()) {
		return ipc.Violationf("a malformed use of storage")
	}
	f.size = 0 // storage has quotas of its own
	answer := new(ipc.Stored)
	err := f.with(m.GetDocument(), func(d *Document) error { return d.useStorage(m, answer) })
	if err != nil || m.GetAction() >= ipc.Storage_ACTION_SET {
		return err
	}
	return f.answer(&ipc.ToRenderer{Message: &ipc.ToRenderer_Stored{Stored: answer}})
}

func (d *Document) useStorage(m *ipc.Storage, answer *ipc.Stored) error {
	area, value := m.GetArea(), m.GetValue()
	if d.origin.Opaque() {
		return ipc.Violationf("it uses the storage of a document with an opaque origin")
	}
	if area >= ipc.Storage_AREA_CACHES && !d.origin.Trustworthy() {
		return ipc.Violationf("it uses caches or service workers outside a secure context")
	}
	store, key := &d.page.host.storage, d.storageKey(area)
	switch area {
	case ipc.Storage_AREA_SESSION:
		store = &d.page.session.storage
	case ipc.Storage_AREA_SCOPES:
		value = d.addressSpace()
	}
	switch m.GetAction() {
	case ipc.Storage_ACTION_LIST:
		answer.Keys, answer.Sizes = store.List(key)
	case ipc.Storage_ACTION_GET:
		answer.Value = store.Get(key, m.GetKey())
	case ipc.Storage_ACTION_DELETE:
		store.Delete(key, m.GetKey())
	case ipc.Storage_ACTION_SET:
		if !store.Set(key, m.GetKey(), value) && !d.page.storageFull.Swap(true) {
			text := fmt.Sprintf("something was not stored: it is over its quota, or the browser holds %d MB", storage.MaxBytes>>20)
			d.page.host.log.Add(d.page.source, pagelog.Noted{Text: text, Gap: true})
		}
	}
	return nil
}
