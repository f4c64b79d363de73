package browser

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// A StorageState is what sites know a user by: cookies, localStorage, sessionStorage and IndexedDB. It has no cache and no service worker,
// so a browser that starts with it is signed in, and otherwise cold.
//
// The zero value is empty. Any number of browsers may start with one, as long as nothing is added to it meanwhile.
type StorageState struct {
	cookies []cookies.Saved
	items   []resourcedispatcher.StoredItem
}

// StorageState returns the state of the tab's browser as it stands, with the tab's own sessionStorage.
func (t *Tab) StorageState() *StorageState {
	return &StorageState{cookies: t.browser.cookies.All(), items: t.browser.dispatcher.StoredItems(t.session)}
}

// SetCookie adds the cookie that a Set-Cookie value from a URL would, or says why a browser would refuse it.
// topSite is the site that a partitioned one belongs to, such as "https://example.com".
func (s *StorageState) SetCookie(url, setCookie, topSite string) error {
	u, err := parseHTTP(url)
	if err != nil {
		return err
	}
	var jar cookies.Jar
	if err := jar.Set(u.NetURL(), setCookie, cookies.Context{Partition: topSite}); err != nil {
		return err
	}
	s.cookies = append(s.cookies, jar.All()...)
	return nil
}

// SetItem adds to the localStorage of a URL's origin.
func (s *StorageState) SetItem(url, key, value string) error {
	u, err := parseHTTP(url)
	if err != nil {
		return err
	}
	item, fits := resourcedispatcher.LocalItem(u.Origin(), key, value)
	if !fits {
		return errors.New("the item is over the quota of localStorage")
	}
	s.items = append(s.items, item)
	return nil
}

func parseHTTP(url string) (*weburl.URL, error) {
	u, err := weburl.Parse(url)
	if err != nil || !u.IsHTTP() {
		return nil, fmt.Errorf("%.100q is no http or https URL", url)
	}
	return u, nil
}

// Values yields those of all cookies and items, for a caller that must keep them out of what it writes.
func (s *StorageState) Values() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, c := range s.cookies {
			if !yield(c.Value) {
				return
			}
		}
		for _, item := range s.items {
			if !yield(string(item.Value)) {
				return
			}
		}
	}
}

// start gives a new browser the state, which may be nil. The cookies end with that browser, so no profile keeps them,
// and a virtual clock's date does not bear on them.
func (s *StorageState) start(b *Browser) {
	if s == nil {
		return
	}
	forSession := slices.Clone(s.cookies)
	for i := range forSession {
		forSession[i].Created, forSession[i].Expires = time.Time{}, time.Time{}
	}
	b.cookies.Add(forSession)
	b.dispatcher.RestoreItems(s.items)
}

// newSession returns that of a new tab. The state may be nil.
func (s *StorageState) newSession() *resourcedispatcher.Session {
	session := resourcedispatcher.NewSession()
	if s != nil {
		session.RestoreItems(s.items)
	}
	return session
}
