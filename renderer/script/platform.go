package script

import (
	"cmp"
	"embed"
	"path"
	"sync"

	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/parser"

	"github.com/forerun-project/forerun/renderer/script/internal/astwalk"
	"github.com/forerun-project/forerun/renderer/script/internal/catalog"
)

const platformName = "forerun:platform"

//go:embed platform
var platformFiles embed.FS

// platformModules are compiled when a realm first needs them, and then serve all.
var platformModules = moduleSet{records: map[string]*sobek.SourceTextModuleRecord{}, names: map[sobek.ModuleRecord]string{}}

// A moduleSet is safe for concurrent use.
type moduleSet struct {
	linking sync.Mutex     // is held for a whole link, which asks for imports
	trees   []*ast.Program // that it has parsed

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
	if err := record.Link(); err != nil {
		return nil, err
	}
	for _, tree := range s.trees {
		release(tree)
	}
	s.trees = nil
	return record, nil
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
	tree, err := sobek.Parse(platformName+"/"+name, string(text), parser.WithDisableSourceMaps, parser.IsModule)
	if err != nil {
		return nil, err
	}
	correctTopLevelAwait(tree)
	astwalk.Inspect(tree, hideSource)
	record, err := sobek.ModuleFromAST(tree, s.resolve)
	if err != nil {
		return nil, err
	}
	s.records[name], s.names[record] = record, name
	s.trees = append(s.trees, tree)
	return record, nil
}

// hideSource has a function of the platform's look like one of a browser's own. Pages test for that.
func hideSource(node ast.Node) (enter bool) {
	native := func(name *ast.Identifier) string {
		return "function " + cmp.Or(name, new(ast.Identifier)).Name.String() + "() { [native code] }"
	}
	switch node := node.(type) {
	case *ast.FunctionLiteral:
		node.Source = native(node.Name)
	case *ast.ClassLiteral:
		node.Source = native(node.Name)
	case *ast.ArrowFunctionLiteral:
		node.Source = native(nil)
	}
	return true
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
		if err, ok := evaluated.Result().Export().(error); ok { // such as an interruption
			panic(err)
		}
		panic(evaluated.Result())
	}
	r.loaded[name] = r.vm.NamespaceObjectFor(record)
	return r.loaded[name]
}

// symbols key what the platform keeps on nodes, events and their targets. All realms share them, and so each other's objects.
var symbols = sync.OnceValue(func() []sobek.MetaProperty {
	return []sobek.MetaProperty{{Key: "ID", Value: sobek.NewSymbol("id")}, {Key: "STATE", Value: sobek.NewSymbol("state")},
		{Key: "LISTENERS", Value: sobek.NewSymbol("listeners")}}
})

// setUp loads the part of the platform that every realm of the scope needs.
func (r *Realm) setUp() {
	r.hooks = r.vm.NewObject()
	r.bindings = append([]sobek.MetaProperty{
		{Key: "global", Value: r.vm.GlobalObject()},
		{Key: "hooks", Value: r.hooks},
		{Key: "dom", Value: r.bindNatives()},
		{Key: "host", Value: r.vm.NewDynamicObject(&r.window)},
		{Key: "engine", Value: r.vm.NewDynamicObject(new(methodsOf(r.vm, engine{r})))},
	}, symbols()...)
	r.vm.SetGetImportMetaProperties(func(sobek.ModuleRecord) []sobek.MetaProperty { return r.bindings })
	engine{r}.Load(map[catalog.Scope]string{catalog.Window: "window.js", catalog.Worker: "worker.js"}[r.scope])
}
