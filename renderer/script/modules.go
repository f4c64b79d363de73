package script

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"sync"

	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/clock"
)

// A Fetcher calls done from a later task, with a nil head if the fetch failed.
type Fetcher func(u *weburl.URL, request *ipc.Request, done func(head *ipc.Head, body []byte))

// Modules is a document's module map. It follows a graph whether or not its code can run.
type Modules struct {
	fetch     Fetcher
	fail      func(Failure)
	importMap importMap
	byURL     map[string]*Module
	byRecord  map[sobek.ModuleRecord]*Module

	clock   *clock.Clock // nil unless it is virtual
	library *library     // may be nil
}

// A Module is one file of a graph.
type Module struct {
	url     *weburl.URL
	request *ipc.Request // whose credentials and nonce its imports inherit

	done    bool
	waiters []func()
	missing bool                          // it could not be fetched
	record  *sobek.SourceTextModuleRecord // nil if it could not be read either
	imports map[string]*Module
	awaits  bool // it has a top-level await, or imports a module that does

	tree   *ast.Program // of the record, until that is linked
	linked bool

	// For the library.
	source Source
	kept   *linkedModule // if the record is from there
}

// NewModules returns an empty map.
func NewModules(fetch Fetcher, fail func(Failure)) *Modules {
	return &Modules{
		fetch: fetch, fail: fail, byURL: map[string]*Module{}, byRecord: map[sobek.ModuleRecord]*Module{},
		importMap: importMap{scopes: map[string]map[string]*weburl.URL{}, integrity: map[string]string{}},
	}
}

// Load calls done when the module at u and all that it imports have arrived, with nil if any could not be fetched.
func (ms *Modules) Load(u *weburl.URL, request *ipc.Request, done func(*Module)) {
	ms.awaitGraph(ms.get(u, request), done)
}

// LoadInline is Load for a module that stands in the document.
func (ms *Modules) LoadInline(s Source, request *ipc.Request, done func(*Module)) {
	m := &Module{url: s.Base, request: request}
	ms.parse(m, s)
	ms.awaitGraph(m, done)
}

func (ms *Modules) get(u *weburl.URL, request *ipc.Request) *Module {
	if m := ms.byURL[u.String()]; m != nil {
		return m
	}
	m := &Module{url: u, request: request}
	ms.byURL[u.String()] = m
	ms.fetch(u, request, func(head *ipc.Head, body []byte) {
		text, kind := charset.Text(body, ""), head.GetMimeType()
		switch {
		case head == nil:
			m.missing = true
		case mimetype.IsJSON(kind):
			text = "export default JSON.parse(" + quote(text) + ")"
		case kind == "text/css":
			text = "const sheet = new CSSStyleSheet(); sheet.replaceSync(" + quote(text) + "); export default sheet"
		case !mimetype.IsJavaScript(kind):
			m.missing = true
			ms.fail(Failure{URL: u.String(), Text: fmt.Sprintf("a module may not be served as %q", kind)})
		}
		if !m.missing {
			m.url, _ = weburl.Parse(head.GetUrl()) // it has just been serialized
			ms.parse(m, Source{Text: text, Name: m.url.String(), Line: 1})
		}
		m.done = true
		for _, wake := range m.waiters {
			wake()
		}
	})
	return m
}

// quote returns a string literal of JavaScript.
func quote(text string) string {
	literal, _ := json.Marshal(text) // a string has nothing that JSON cannot hold
	return string(literal)
}

// importStatement finds imports in esbuild's output, which has each statement at the start of a line.
var importStatement = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?m)^(?:import|(?:import|export)\b[^";=]*?\bfrom) "([^"]+)"`)
})

// parse reads a module, and starts on its imports.
func (ms *Modules) parse(m *Module, s Source) {
	var specifiers []string
	ms.clock.Spend(vclock.ScriptByte, len(s.Text))
	m.source = s
	if failure, ok := errors.AsType[*syntaxError](ms.read(m)); ok {
		ms.fail(failure.Failure)
		for _, match := range importStatement().FindAllStringSubmatch(failure.lowered, -1) {
			specifiers = append(specifiers, match[1])
		}
	} else {
		specifiers = m.record.RequestedModules()
	}
	m.done, m.imports = true, map[string]*Module{}
	urls := make([]*weburl.URL, len(specifiers))
	for i, specifier := range specifiers {
		urls[i] = ms.importMap.resolve(specifier, m.url)
		if urls[i] == nil {
			m.record = nil
			ms.fail(Failure{URL: s.Name, Text: fmt.Sprintf("TypeError: cannot resolve the module specifier %q", specifier)})
			return // as in a browser, none of its imports is fetched
		}
	}
	for i, specifier := range specifiers {
		m.imports[specifier] = ms.get(urls[i], ms.importRequest(urls[i], m.url, m.request))
	}
}

// read gives a module its record. One of the library's serves a document once, since it is evaluated once.
func (ms *Modules) read(m *Module) error {
	kept := ms.library.module(m.source)
	if kept == nil || ms.byRecord[kept.record] != nil {
		return ms.compile(m)
	}
	m.record, m.kept = kept.record, kept
	m.awaits = kept.awaits
	ms.byRecord[m.record] = m
	return nil
}

// compile gives a module a new record.
func (ms *Modules) compile(m *Module) error {
	resolve := ms.resolveImport
	if ms.library != nil {
		resolve = ms.library.resolveImport
	}
	record, err := compile(m.source, ms.clock.Virtual(), true, func(tree *ast.Program) (*sobek.SourceTextModuleRecord, error) {
		correctTopLevelAwait(tree)
		m.awaits = m.awaits || tree.HasTLA
		tree.HasTLA = m.awaits
		m.tree = tree
		return sobek.ModuleFromAST(tree, resolve)
	})
	if err != nil {
		return err
	}
	m.record, m.kept = record, nil
	ms.byRecord[record] = m
	return nil
}

func (ms *Modules) importRequest(u, from *weburl.URL, parent *ipc.Request) *ipc.Request {
	m := &ipc.Request{
		Destination: ipc.Destination_DESTINATION_SCRIPT, Mode: ipc.Mode_MODE_CORS, Credentials: ipc.Credentials_CREDENTIALS_SAME_ORIGIN,
		Initiator: "script", Referrer: from.String(), Integrity: ms.importMap.integrity[u.String()], ByScript: true, Module: true,
	}
	if parent != nil {
		m.Credentials = parent.GetCredentials()
		m.Nonce = parent.GetNonce()
		m.ReferrerPolicy = parent.GetReferrerPolicy()
		m.FetchPriority = parent.GetFetchPriority()
	}
	return m
}

func (ms *Modules) awaitGraph(root *Module, done func(*Module)) {
	seen := map[*Module]bool{}
	left := 0
	result := root
	var visit func(*Module)
	visit = func(m *Module) {
		if seen[m] {
			return
		}
		seen[m], left = true, left+1
		arrived := func() {
			if m.missing {
				result = nil
			}
			for _, specifier := range slices.Sorted(maps.Keys(m.imports)) {
				visit(m.imports[specifier])
			}
			left--
			if left == 0 {
				ms.spreadAwaiting(seen)
				done(result)
			}
		}
		if m.done {
			arrived()
		} else {
			m.waiters = append(m.waiters, arrived)
		}
	}
	visit(root)
}

// spreadAwaiting compiles the modules that import one with a top-level await as if they had their own.
// The engine forgets that the others have ended, and whatever imports them later would wait for ever.
func (ms *Modules) spreadAwaiting(graph map[*Module]bool) {
	for spreading := true; spreading; {
		spreading = false
		for m := range graph {
			for _, imported := range m.imports {
				if imported.awaits && !m.awaits && m.record != nil {
					m.awaits, spreading = true, true
					_ = ms.compile(m) // it has been compiled before
				}
			}
		}
	}
}

var errUnreadable = errors.New("a module that it imports could not be read")

func (ms *Modules) resolveImport(from any, specifier string) (sobek.ModuleRecord, error) {
	record, _ := from.(sobek.ModuleRecord)
	if m := ms.byRecord[record]; m != nil && m.imports[specifier] != nil && m.imports[specifier].record != nil {
		return m.imports[specifier].record, nil
	}
	return nil, errUnreadable
}

// Evaluate runs a module that has been loaded, after those that it imports.
func (r *Realm) Evaluate(m *Module) {
	if m.record == nil {
		return // that has been reported
	}
	r.enter(func() error {
		if err := r.modules.link(m); err != nil {
			return &syntaxError{Failure: Failure{URL: m.url.String(), Text: err.Error()}}
		}
		m.record.Evaluate(r.vm) // if it throws, its promise is rejected and nobody handles that
		return nil
	})
}

// serveModules gives scripts import() and import.meta.
func (r *Realm) serveModules() {
	ms := r.modules
	r.vm.SetGetImportMetaProperties(func(record sobek.ModuleRecord) []sobek.MetaProperty {
		if ms.byRecord[record] == nil {
			return r.bindings
		}
		base := ms.byRecord[record].url
		return []sobek.MetaProperty{{Key: "url", Value: r.vm.ToValue(base.String())}, {Key: "resolve", Value: r.vm.ToValue(func(specifier string) (string, error) {
			if u := ms.importMap.resolve(specifier, base); u != nil {
				return u.String(), nil
			}
			return "", fmt.Errorf("cannot resolve the module specifier %q", specifier)
		})}}
	})
	r.vm.SetImportModuleDynamically(func(from any, specifier sobek.Value, promise any) {
		base, parent := r.importer(from)
		finish := func(m *Module) {
			r.enter(func() error {
				if m == nil || m.record == nil || ms.link(m) != nil {
					r.vm.FinishLoadingImportModule(from, specifier, promise, nil, r.vm.NewTypeError("cannot import the module %s", specifier))
				} else {
					r.vm.FinishLoadingImportModule(from, specifier, promise, m.record, nil)
				}
				r.Hook("catchUp") // leaving a call is what runs the promise's reactions
				return nil
			})
		}
		if u := ms.importMap.resolve(specifier.String(), base); u != nil {
			ms.Load(u, ms.importRequest(u, base, parent), finish)
		} else {
			finish(nil)
		}
	})
}

// importer returns the base URL of the code that calls import(), and the request of its module if it is in one.
func (r *Realm) importer(from any) (*weburl.URL, *ipc.Request) {
	if record, ok := from.(sobek.ModuleRecord); ok && r.modules.byRecord[record] != nil {
		return r.modules.byRecord[record].url, r.modules.byRecord[record].request
	}
	for _, frame := range r.vm.CaptureCallStack(1, nil) {
		if base := r.bases[frame.SrcName()]; base != nil {
			return base, nil
		}
	}
	return r.base(), nil
}
