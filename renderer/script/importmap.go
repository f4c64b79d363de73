package script

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// An importMap is all of a document's, merged. An earlier entry wins.
type importMap struct {
	scopes    map[string]map[string]*weburl.URL // the top-level imports are the scope ""
	integrity map[string]string
}

// urlLike returns nil for a bare specifier.
func urlLike(specifier string, base *weburl.URL) *weburl.URL {
	u, _ := weburl.Parse(specifier)
	if strings.HasPrefix(specifier, "/") || strings.HasPrefix(specifier, "./") || strings.HasPrefix(specifier, "../") {
		u, _ = base.Resolve(specifier)
	}
	return u
}

func normalize(specifier string, base *weburl.URL) string {
	if u := urlLike(specifier, base); u != nil {
		return u.String()
	}
	return specifier
}

// AddImportMap takes the text of a <script type=importmap>.
func (ms *Modules) AddImportMap(text string, base *weburl.URL) error {
	var parsed struct {
		Imports, Integrity map[string]string
		Scopes             map[string]map[string]string
	}
	if err := json.Unmarshal([]byte(text), &parsed); err != nil {
		return fmt.Errorf("the import map is invalid: %w", err)
	}
	m := &ms.importMap
	add := func(scope string, imports map[string]string) {
		if m.scopes[scope] == nil {
			m.scopes[scope] = map[string]*weburl.URL{}
		}
		for specifier, address := range imports {
			if _, known := m.scopes[scope][normalize(specifier, base)]; !known {
				m.scopes[scope][normalize(specifier, base)] = urlLike(address, base)
			}
		}
	}
	add("", parsed.Imports)
	for scope, imports := range parsed.Scopes {
		if u, err := base.Resolve(scope); err == nil {
			add(u.String(), imports)
		}
	}
	for specifier, hashes := range parsed.Integrity {
		m.integrity[normalize(specifier, base)] = hashes
	}
	return nil
}

func covers(prefix, text string) bool {
	return prefix == text || (prefix == "" || strings.HasSuffix(prefix, "/")) && strings.HasPrefix(text, prefix)
}

// resolve returns nil if the specifier means nothing. The longest scope with an entry decides, and in it the longest entry.
func (m *importMap) resolve(specifier string, base *weburl.URL) *weburl.URL {
	name, resolved := normalize(specifier, base), urlLike(specifier, base)
	bestScope, bestKey := -1, -1
	for scope, imports := range m.scopes {
		if !covers(scope, base.String()) {
			continue
		}
		for key, address := range imports {
			if key == "" || !covers(key, name) || len(scope) < bestScope || len(scope) == bestScope && len(key) < bestKey {
				continue
			}
			bestScope = len(scope)
			bestKey = len(key)
			resolved = address
			if address != nil && key != name {
				resolved, _ = address.Resolve(name[len(key):])
			}
		}
	}
	return resolved
}
