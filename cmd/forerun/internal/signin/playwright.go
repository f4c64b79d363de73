package signin

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
)

type storageState struct {
	Cookies []cookie
	Origins []struct {
		Origin       string
		LocalStorage []struct{ Name, Value string }
		IndexedDB    []json.RawMessage
	}
}

// ReadStorageState adds the cookies and the localStorage of a file that Playwright's storageState has written.
func (im *Import) ReadStorageState(data []byte) (warnings []string, err error) {
	if !textfile.IsJSON(data) {
		return nil, errors.New("line 1: it is not JSON, as Playwright's storage state is; a cookies.txt goes with --cookie-file")
	}
	state, places, err := textfile.DecodeJSON[storageState](data)
	if err != nil {
		return nil, err
	}
	r := &fileReader{Import: im}
	for i, c := range state.Cookies {
		at := fmt.Sprint("/cookies/", i)
		if c.Domain == "" || c.Name+c.Value == "" {
			return nil, places.Errorf(at, `a cookie needs a "name", a "value" and a "domain"`)
		}
		c.Path = cmp.Or(c.Path, "/")
		c.hostOnly = !strings.HasPrefix(c.Domain, ".")
		r.add(c, places[at])
	}
	for i, o := range state.Origins {
		at := fmt.Sprint("/origins/", i)
		for _, item := range o.LocalStorage {
			if err := im.State.SetItem(o.Origin, item.Name, item.Value); err != nil {
				return nil, places.Errorf(at, "%w", err)
			}
			im.note(o.Origin)
			r.added++
		}
		if len(o.IndexedDB) > 0 {
			r.warnings = append(r.warnings, fmt.Sprintf("line %d: IndexedDB is not read; if the site keeps its session there, sign in with --journey", places[at+"/indexeddb"]))
		}
	}
	return r.finish()
}
