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

// platformModules are compiled when a realm first needs them, and then serve all. It is safe for concurrent use.
var platformModules moduleSet

type moduleSet struct {
	linking sync.Mutex
	records sync.Map // by their paths in the platform folder
	names   sync.Map // those paths, by record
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
	if record, ok := s.records.Load(name); ok {
		return record.(*sobek.SourceTextModuleRecord), nil
	}
	text, err := platformFiles.ReadFile("platform/" + name)
	if err != nil {
		return nil, err
	}
	record, err := sobek.ParseModule(platformName+"/"+name, string(text), s.resolve, parser.WithDisableSourceMaps)
	if err != nil {
		return nil, err
	}
	s.records.Store(name, record)
	s.names.Store(record, name)
	return record, nil
}

func (s *moduleSet) resolve(from any, specifier string) (sobek.ModuleRecord, error) {
	importer, _ := s.names.Load(from)
	return s.record(path.Join(path.Dir(importer.(string)), specifier))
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
