package ipc

// The limits on what an origin stores. A renderer keeps to them so that it can tell its scripts, and the browser enforces them.
const (
	// MaxStoredValue leaves room in a message for its key.
	MaxStoredValue = MaxFrame - 1<<20

	// MaxStoredKey and MaxStoredKeys keep the list of an area within one message.
	MaxStoredKey  = 512 << 10
	MaxStoredKeys = 4 << 20

	// StoredKeyOverhead is what each entry counts for besides its bytes.
	StoredKeyOverhead = 16

	// MaxHistoryState bounds the state of an entry in the session history.
	MaxHistoryState = 1 << 20
)

// Quota returns how many bytes of keys and values an origin may have in the area.
func (a Storage_Area) Quota() int {
	switch a {
	case Storage_AREA_DATABASES, Storage_AREA_CACHES:
		return 64 << 20
	case Storage_AREA_WORKERS:
		return 16 << 20
	case Storage_AREA_SCOPES:
		return 64 << 10
	}
	return 5 << 20
}

// A Usage is how much an area holds. The zero value is that of an empty one.
type Usage struct{ Keys, Values int }

// Total returns the bytes that count against a quota.
func (u Usage) Total() int { return u.Keys + u.Values }

// With returns the usage after an entry has been added.
func (u Usage) With(key string, size int) Usage {
	return Usage{u.Keys + len(key) + StoredKeyOverhead, u.Values + size}
}

// Without returns the usage after an entry has been removed.
func (u Usage) Without(key string, size int) Usage {
	return Usage{u.Keys - len(key) - StoredKeyOverhead, u.Values - size}
}

// Admits reports whether the area has room for another entry, beside those that it holds.
func (a Storage_Area) Admits(held Usage, key string, size int) bool {
	after := held.With(key, size)
	return len(key) <= MaxStoredKey && size <= MaxStoredValue && after.Keys <= MaxStoredKeys && after.Total() <= a.Quota()
}
