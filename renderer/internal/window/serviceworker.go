package window

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/eventloop"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file lets service workers answer a document's requests. Each document starts its own instances, from the registrations
// that the browser keeps. The standard lets a worker be stopped and started at any time, so it cannot tell.

// interceptTimeout is how long a request waits for a service worker before it goes to the network.
const interceptTimeout = 30 * time.Second

// ServiceWorkers are one document's instances. The zero value has none.
type ServiceWorkers struct{ byScope map[string]*worker }

// instance returns nil if the page has too many workers.
func (p Parts) instance(scope string) *worker {
	s := p.ServiceWorkers
	if s.byScope == nil {
		s.byScope = map[string]*worker{}
	}
	if s.byScope[scope] == nil {
		s.byScope[scope] = startWorker(p, service, p.Env.Resolve(scope), p.Context)
	}
	return s.byScope[scope]
}

// controller returns the worker with the longest scope that the document lies in, or nil.
func (p Parts) controller() *worker {
	longest := ""
	for _, scope := range p.Storage.keys(p.Env, ipc.Storage_AREA_SCOPES) {
		if len(scope) > len(longest) && strings.HasPrefix(p.Env.URL().String(), scope) {
			longest = scope
		}
	}
	if longest == "" || !p.Env.Scripting {
		return nil
	}
	return p.instance(longest)
}

// Control has the document's requests go to its service worker, which is started for the first.
func (p Parts) Control() {
	var controller *worker
	p.Loader.Intercept = func(u *weburl.URL, m *ipc.Request, to loader.Receiver) {
		if controller == nil {
			controller = p.controller()
		}
		p.intercept(controller, &interception{url: u, request: m, to: to, decline: func() { p.Loader.Request(u, m, to) }})
	}
}

// AnswerNavigation is for a document that only stands in for its service worker. The browser gets that one's answer.
func (p Parts) AnswerNavigation() {
	answer := &ipc.Intercepted{Document: p.Env.ID}
	send := func() { p.Env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Intercepted{Intercepted: answer}}) }
	p.intercept(p.controller(), &interception{
		url:     p.Env.URL(),
		request: &ipc.Request{Destination: ipc.Destination_DESTINATION_DOCUMENT},
		decline: send,
		to: loader.Receiver{
			Head: func(head *ipc.Head) { answer.Status, answer.Headers = head.GetStatus(), head.GetHeaders() },
			Data: func(data []byte) { answer.Body = data },
			End: func(end *ipc.End) {
				if end.GetFailed() || len(answer.GetBody()) > ipc.MaxStoredValue {
					p.Env.NoteGap("a service worker has failed a navigation or answered it with too much, and the network was asked")
					answer = &ipc.Intercepted{Document: p.Env.ID}
				}
				send()
			},
		},
	})
}

// An interception is a request that waits for a service worker.
type interception struct {
	url     *weburl.URL
	request *ipc.Request
	to      loader.Receiver
	decline func() // leaves it to the network
	timeout *eventloop.Timer
}

// intercept calls the worker's hook "intercept" with a number. A nil worker declines.
func (p Parts) intercept(k *worker, i *interception) {
	if k == nil || k.ended {
		i.decline()
		return
	}
	w := k.window
	w.lastFetch++
	id := w.lastFetch
	w.interceptions[id] = i
	i.timeout = p.Env.After(interceptTimeout, func() {
		p.Env.NoteGap("a service worker has not answered a request within " + interceptTimeout.String() + ", and the network was asked")
		w.Decline(id)
	})
	p.Env.Post(func() { k.realm.Hook("intercept", id) })
}

// ServiceWorker returns the number of the document's instance for a scope, or 0 if there can be none.
func (w *Window) ServiceWorker(scope string) int {
	if k := w.parts.instance(scope); k != nil {
		return w.recipients().number(k)
	}
	return 0
}

// Claim is clients.claim.
func (w *Window) Claim() { w.parts.Control() }

// ClientURL returns that of the document which a worker belongs to.
func (w *Window) ClientURL() string { return w.parts.Env.URL().String() }

// An interceptedRequest is what a service worker is told of one.
type interceptedRequest struct {
	URL, Method, Destination, Mode, Credentials string
	Headers                                     [][]string
	Body                                        script.Bytes
}

func (w *Window) Interception(id int) interceptedRequest {
	i := w.interceptions[id]
	return interceptedRequest{
		URL:         i.url.String(),
		Method:      cmp.Or(i.request.GetMethod(), http.MethodGet),
		Destination: enumWord(i.request.GetDestination().String(), "DESTINATION_"),
		Mode:        enumWord(i.request.GetMode().String(), "MODE_"),
		Credentials: enumWord(i.request.GetCredentials().String(), "CREDENTIALS_"),
		Headers:     pairsOf(i.request.GetHeaders()),
		Body:        w.realm().Bytes(i.request.GetBody()),
	}
}

// settle ends an interception in a task of its own, unless it has ended.
func (w *Window) settle(id int, end func(*interception)) {
	if i := w.interceptions[id]; i != nil {
		delete(w.interceptions, id)
		i.timeout.Cancel()
		w.parts.Env.Post(func() { end(i) })
	}
}

// Decline leaves a request to the network, and Refuse fails it.
func (w *Window) Decline(id int) { w.settle(id, func(i *interception) { i.decline() }) }

func (w *Window) Refuse(id int) {
	w.settle(id, func(i *interception) { i.to.End(&ipc.End{Failed: true}) })
}

// Respond answers a request. passedOn says that the worker has only sent it to the network itself.
func (w *Window) Respond(id int, response scriptResponse, body []byte, passedOn bool) {
	body = append([]byte{}, body...) // the script keeps its own
	w.settle(id, func(i *interception) {
		head := &ipc.Head{
			Url:        cmp.Or(response.URL, i.url.String()),
			Status:     response.Status,
			Headers:    headersOf(response.Headers),
			Opaque:     response.Opaque,
			Redirected: response.Redirected,
		}
		for _, pair := range response.Headers {
			if kind := mimetype.Parse(pair[1]); pair[0] == "content-type" {
				head.MimeType, head.Charset = kind.Essence, kind.Charset()
			}
		}
		if !passedOn && i.request.GetDestination() != ipc.Destination_DESTINATION_DOCUMENT {
			text := "a service worker has answered some requests, and Forerun's hints do not go through it"
			w.parts.Env.Note(&ipc.Note{Kind: ipc.Note_KIND_GAP, Text: text, Resources: []string{i.url.Public()}})
		}
		i.to.Head(head)
		i.to.Data(body)
		i.to.End(new(ipc.End))
	})
}
