package script

import (
	"embed"
	"path"
	"sync"

	"github.com/grafana/sobek"
	"github.com/grafana/sobek/parser"
)

//go:embed platform
var platformFiles embed.FS

// platformModules are compiled when a realm first needs them, and then serve all.
var platformModules = moduleSet{records: map[string]*sobek.SourceTextModuleRecord{}, names: map[sobek.ModuleRecord]string{}}

// A moduleSet is safe for concurrent use.
type moduleSet struct {
	linking sync.Mutex // is held for a whole link, which asks for imports

	mu      sync.Mutex
	records map[string]*sobek.SourceTextModuleRecord // by their paths in the platform folder
	names   map[sobek.ModuleRecord]string
}

// linked returns a module that is ready to be evaluated, with all that it imports.
func (s *moduleSet) linked(name string) (*sobek.SourceTextModuleRecord, error) {
	s.linking.Lock()
	defer s.linking.Unlock()
	record, err := s.record(name)
	if err != nil {
		return nil, err
	}
	return record, record.Link()
}

// record parses a module the first time, which is always during a link.
func (s *moduleSet) record(name string) (*sobek.SourceTextModuleRecord, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if record := s.records[name]; record != nil {
		return record, nil
	}
	text, err := platformFiles.ReadFile("platform/" + name)
	if err != nil {
		return nil, err
	}
	record, err := sobek.ParseModule(platformName+"/"+name, string(text), s.resolve, parser.WithDisableSourceMaps)
	if err != nil {
		return nil, err
	}
	s.records[name], s.names[record] = record, name
	return record, nil
}

func (s *moduleSet) resolve(from any, specifier string) (sobek.ModuleRecord, error) {
	importer, _ := from.(sobek.ModuleRecord)
	s.mu.Lock()
	folder := path.Dir(s.names[importer])
	s.mu.Unlock()
	return s.record(path.Join(folder, specifier))
}

// Load returns the exports of one of the platform's modules, which is evaluated the first time.
func (e engine) Load(name string) *sobek.Object {
	r := e.realm
	if exports := r.loaded[name]; exports != nil {
		return exports
	}
	record, err := platformModules.linked(name)
	if err != nil {
		panic(err) // nothing of a page's has had a part in it
	}
	if evaluated := record.Evaluate(r.vm); evaluated.State() == sobek.PromiseStateRejected {
		panic(evaluated.Result())
	}
	r.loaded[name] = r.vm.NamespaceObjectFor(record)
	return r.loaded[name]
}

// bindings are the import.meta of the platform's modules.
func (r *Realm) bindings() (properties []sobek.MetaProperty) {
	bindings := r.hooks.Get("bindings").ToObject(r.vm)
	for _, name := range bindings.Keys() {
		properties = append(properties, sobek.MetaProperty{Key: name, Value: bindings.Get(name)})
	}
	return properties
}
