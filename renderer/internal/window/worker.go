package window

import (
	"fmt"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file runs workers. Each has a realm and a window of its own on the renderer's one thread,
// and makes its requests in the name of the document that it belongs to.

// maxWorkers bounds those that a page has running.
const maxWorkers = 32

// A workerKind is in the words of the platform.
type workerKind string

const (
	dedicated workerKind = "dedicated"
	service   workerKind = "service"
)

type worker struct {
	kind   workerKind
	url    *weburl.URL // of its script. For a service worker it is the scope, until the script is known
	owner  Recipient
	window *Window

	realm    *script.Realm
	modules  *script.Modules
	children []*worker
	ended    bool
}

// startWorker returns nil if the page has too many. The platform's hook "start" fetches and runs the script.
func startWorker(parts Parts, kind workerKind, u *weburl.URL, owner Recipient) *worker {
	if parts.Directory.workers == maxWorkers {
		parts.Env.NoteGap(fmt.Sprintf("a page may have %d workers; the rest were not started", maxWorkers))
		return nil
	}
	parts.Directory.workers++
	k := &worker{kind: kind, url: u, owner: owner, window: New(parts, nil), modules: parts.Scripts.NewModuleMap()}
	k.window.worker = k
	k.realm = script.NewWorkerRealm(parts.Nursery, k.window, k.window.baseURL, k.modules, parts.Scripts.Fail, parts.Env.Page.ScriptTimeout())
	parts.Scripts.Adopt(k.realm)
	parts.Env.Post(func() { k.realm.Hook("start") })
	return k
}

func (k *worker) Post(m Message) { k.window.Deliver(m) }

func (k *worker) end() {
	if k.ended {
		return
	}
	k.ended = true
	k.realm.Disable()
	k.window.parts.Directory.workers--
	for id := range k.window.timers {
		k.window.CancelTimer(id)
	}
	for _, child := range k.children {
		child.end()
	}
}

// StartWorker returns the number of a dedicated worker, or 0 if there can be no more.
func (w *Window) StartWorker(href string) int {
	u, parts := w.parts.Env.Resolve(href), w.parts
	if u.Scheme() == "data" {
		isolated, ok := parts.Isolate(u)
		if !ok {
			parts.Env.NoteGap("the page has too many documents for another worker with a data: URL")
			return 0
		}
		parts = isolated
	}
	k := startWorker(parts, dedicated, u, w.self())
	if k == nil {
		return 0
	}
	if w.worker != nil {
		w.worker.children = append(w.worker.children, k)
	}
	return w.recipients().number(k)
}

// adoptPolicies has a dedicated worker keep to those of its own script, if head is that one's.
func (w *Window) adoptPolicies(head *ipc.Head) {
	if w.worker != nil && w.worker.kind == dedicated && head.GetDocument() != 0 {
		w.parts = w.parts.HostWorker(head)
		w.realm().Hook("policies")
	}
}

// EndWorker takes the number of one, which may be the caller itself.
func (w *Window) EndWorker(number int) { w.recipients().at(number).(*worker).end() }

// AwaitPageLoad calls the hook "pageLoaded" after the load event of the worker's document.
func (w *Window) AwaitPageLoad() {
	w.parts.Life.AfterLoad(func() { w.parts.Env.Post(func() { w.realm().Hook("pageLoaded") }) })
}

// SetWorkerURL is for a worker that has learned where its script is.
func (w *Window) SetWorkerURL(href string) { w.worker.url = w.parts.Env.Resolve(href) }

func (w *Window) source(text, href string) script.Source {
	return script.Source{Text: text, Name: href, Line: 1, Base: w.parts.Env.Resolve(href)}
}

// RunScript runs a worker's classic script, and throws what that throws. muted is for one of another origin.
func (w *Window) RunScript(text, href string, muted bool) error {
	source := w.source(text, href)
	source.Muted = muted
	return w.realm().Import(w.parts.Nursery.NewClassic(source))
}

// RunModule fetches what a worker's module imports, runs it, and calls the hook "moduleRun" with whether it could.
func (w *Window) RunModule(text, href string) {
	request := &ipc.Request{Credentials: ipc.Credentials_CREDENTIALS_SAME_ORIGIN}
	w.worker.modules.LoadInline(w.source(text, href), request, func(m *script.Module) {
		w.parts.Env.Post(func() {
			ran := 0
			if m != nil {
				ran = 1
				w.realm().Evaluate(m)
			}
			w.realm().Hook("moduleRun", ran)
		})
	})
}
