package renderer

import (
	"maps"

	"github.com/forerun-project/forerun/ipc"
)

// maxNotes bounds the notes of one page.
const maxNotes = 100

// A page is a main document and its frames.
type page struct {
	*renderer
	id        uint32
	documents []*document
	notes     int
	closed    bool

	skippedScripts bool
}

func (r *renderer) openPage(commit *ipc.Commit) {
	head := commit.GetHead()
	p := &page{renderer: r, id: head.GetDocument()}
	r.pages[p.id] = p
	d := p.newDocument(nil, head)
	r.responses[head.GetRequest()] = &response{page: p, data: d.receive, end: func(bool) { d.receiveEnd() }}
}

// post runs task after the current one, unless the page has closed by then.
func (p *page) post(task func()) {
	p.tasks = append(p.tasks, func() {
		if !p.closed {
			task()
		}
	})
}

func (p *page) close() {
	p.closed = true
	delete(p.pages, p.id)
	maps.DeleteFunc(p.responses, func(_ uint64, r *response) bool { return r.page == p })
	for _, d := range p.documents {
		d.stop()
	}
}
