package resourcedispatcher

import (
	"fmt"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/ipc"
)

// This file has the documents whose origin is not simply that of their URL: sandboxed ones, and local ones.

// maxLocalDocuments is more than a page's renderers would make. Each has a lower limit of its own.
const maxLocalDocuments = 10_000

// confine sandboxes a document that is not in use yet. It has the given flags, and all of its parent's.
func (d *Document) confine(flags sandboxing.Flags) {
	d.sandbox = flags & sandboxing.All
	if d.parent != nil {
		d.sandbox |= d.parent.sandbox
	}
	if d.sandbox.Has(sandboxing.Origin) {
		d.makeOpaque()
		d.site += " (sandboxed)" // which keeps it from the renderer that has its site's cookies
	}
}

func (d *Document) makeOpaque() {
	d.origin = origin.Origin{}
	d.opaque = d.page.host.opaqueOrigins.Add(1)
	d.noReferrer = true
}

// addLocal takes a renderer's word that a frame has a local document. That can only have less than its parent has.
func (f *ResourceMessageFilter) addLocal(m *ipc.LocalDocument) error {
	id := m.GetId()
	if id < ipc.FirstLocalDocument || id <= f.lastLocal || !known(m.GetKind()) {
		return ipc.Violationf("local document %d is malformed, or not new", id)
	}
	defer func() { f.lastLocal = id }() // not before its parent has been looked up, or it could be its own
	return f.with(m.GetParent(), func(parent *Document) error {
		if parent.page.localDocuments.Add(1) > maxLocalDocuments {
			parent.page.Close(fmt.Errorf("%w: it has more than %d frames with srcdoc, data: or blob: URLs", ErrBlocked, maxLocalDocuments))
			return nil
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.keep(id, parent.newLocal(m.GetKind(), sandboxing.Flags(m.GetSandbox())))
		return nil
	})
}

func (d *Document) newLocal(kind ipc.LocalDocument_Kind, flags sandboxing.Flags) *Document {
	child := d.page.newDocument(d, d.url, d.public)
	child.local = true
	child.origin, child.opaque = d.origin, d.opaque
	child.noReferrer = d.noReferrer || kind == ipc.LocalDocument_KIND_BLOB
	child.reporter = d.reporter
	d.mu.Lock()
	child.policies, child.referrerPolicy = d.policies, d.referrerPolicy
	d.mu.Unlock()
	child.confine(flags)
	if kind == ipc.LocalDocument_KIND_DATA {
		child.makeOpaque()
	}
	child.site = d.site
	return child
}

// newWorker returns the document in whose name a worker makes its requests, from the response that has its script.
// It returns nil if neither has a policy, since the owner's own name then does as well.
func (d *Document) newWorker(script *response) *Document {
	worker := d.newLocal(ipc.LocalDocument_KIND_BLANK, 0)
	inherited := worker.policies
	worker.url = script.url
	worker.adoptPolicies(script.header)
	if len(inherited) == 0 && len(worker.policies) == 0 {
		return nil
	}
	worker.reporter = newReporter(worker, script)
	return worker
}
