package script

import (
	"maps"
	"slices"

	"github.com/grafana/sobek"
)

// maxLibrary bounds the text that a library holds. Compiled, it takes some tens of times as much.
const maxLibrary = 12 << 20

// A library keeps compiled scripts for later runs of the same page. A nil one keeps nothing.
type library struct {
	bytes    int
	classics map[sourceKey]*Classic
	modules  map[sourceKey]*linkedModule

	// user is the module map of the document whose script is running. A kept record asks it for its imports.
	user *Modules
}

type sourceKey struct {
	text, name, base string
	line             int
	muted            bool
}

func keyOf(s Source) sourceKey {
	key := sourceKey{text: s.Text, name: s.Name, line: s.Line, muted: s.Muted}
	if s.Base != nil {
		key.base = s.Base.String()
	}
	return key
}

// A linkedModule has been compiled against the very records that it imports, and is of use only with those.
type linkedModule struct {
	record  *sobek.SourceTextModuleRecord
	imports map[string]*sobek.SourceTextModuleRecord
	awaits  bool
}

func newLibrary() *library {
	return &library{classics: map[sourceKey]*Classic{}, modules: map[sourceKey]*linkedModule{}}
}

// makeRoom reports whether s is to be kept.
func (l *library) makeRoom(s Source) bool {
	if l == nil || l.bytes+len(s.Text) > maxLibrary {
		return false
	}
	l.bytes += len(s.Text)
	return true
}

func (l *library) classic(s Source) *Classic {
	if l == nil {
		return nil
	}
	return l.classics[keyOf(s)]
}

func (l *library) keepClassic(s Source, c *Classic) {
	if l.makeRoom(s) {
		l.classics[keyOf(s)] = c
	}
}

func (l *library) module(s Source) *linkedModule {
	if l == nil {
		return nil
	}
	return l.modules[keyOf(s)]
}

// lendTo makes ms the library's user until the function that it returns is called.
func (l *library) lendTo(ms *Modules) (giveBack func()) {
	if l == nil {
		return func() {}
	}
	before := l.user
	l.user = ms
	return func() { l.user = before }
}

func (l *library) resolveImport(from any, specifier string) (sobek.ModuleRecord, error) {
	return l.user.resolveImport(from, specifier)
}

// link compiles the graph of root, but for those modules that the library has.
func (ms *Modules) link(root *Module) error {
	graph := root.takeUnlinked(nil)
	if slices.ContainsFunc(graph, (*Module).importsChanged) {
		for _, m := range graph {
			if m.kept != nil {
				_ = ms.compile(m) // it has been compiled before
			}
		}
	}
	if err := root.record.Link(); err != nil {
		return err
	}
	for _, m := range graph {
		if m.tree != nil {
			release(m.tree)
		}
		if m.kept == nil && ms.library.makeRoom(m.source) {
			ms.library.modules[keyOf(m.source)] = &linkedModule{m.record, m.importedRecords(), m.awaits}
		}
	}
	return nil
}

// takeUnlinked adds the modules of m's graph that no link has come by yet.
func (m *Module) takeUnlinked(graph []*Module) []*Module {
	if m.linked || m.record == nil {
		return graph
	}
	m.linked = true
	graph = append(graph, m)
	for _, specifier := range m.record.RequestedModules() {
		graph = m.imports[specifier].takeUnlinked(graph)
	}
	return graph
}

func (m *Module) importedRecords() map[string]*sobek.SourceTextModuleRecord {
	records := map[string]*sobek.SourceTextModuleRecord{}
	for specifier, imported := range m.imports {
		records[specifier] = imported.record
	}
	return records
}

func (m *Module) importsChanged() bool {
	return m.kept != nil && !maps.Equal(m.kept.imports, m.importedRecords())
}
