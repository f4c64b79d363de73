package conformance

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"image"
	"image/png"
	"io"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
)

// holdMark in a body is where a held response pauses. Without one it pauses before its final headers.
const holdMark = "<!--hold-->"

const favicon = "/favicon.ico"

// A stage is the servers of one run. It answers from the case's files, and puts all that it sees in the timeline.
type stage struct {
	*timeline
	lab         *lab.Lab
	files       []file
	gates       []*gate
	seesFavicon bool

	open    context.Context
	end     context.CancelFunc
	waiting atomic.Int32 // at the gates
	keepers sync.WaitGroup
}

// A gate is a hold in a run. It opens once, for all that wait at it and all that come later.
type gate struct {
	hold
	opened        chan struct{}
	begun, gaveUp atomic.Bool
}

func newStage(ctx context.Context, c *Case, holds []hold, t *timeline) (*stage, error) {
	s := &stage{timeline: t, files: c.files, seesFavicon: strings.Contains(c.Text, favicon)}
	for _, h := range holds {
		s.gates = append(s.gates, &gate{hold: h, opened: make(chan struct{})})
	}
	sites, twins := lab.Sites{}, maps.Clone(c.twins)
	for _, host := range c.hosts {
		sites[host] = s
	}
	maps.DeleteFunc(twins, func(twin, of string) bool { return twin == of })
	var err error
	if s.lab, err = lab.Start(sites, lab.Options{NoPriorities: true, HTTP1: c.http1, HTTPSRecords: c.httpsRecords, Twins: twins, Witness: s}); err != nil {
		return nil, err
	}
	s.open, s.end = context.WithCancel(ctx)
	return s, nil
}

func (s *stage) close() {
	s.end()
	s.lab.Close()
	s.keepers.Wait()
}

// picks reports whether t picks the last of the events.
func (t target) picks(events []Event) bool {
	return slices.Contains(pattern{kind: events[len(events)-1].Kind, target: t}.candidates(events), len(events)-1)
}

// gatesFor returns those that hold back the answer to the last of the events.
func (s *stage) gatesFor(events []Event) []*gate {
	return slices.DeleteFunc(slices.Clone(s.gates), func(g *gate) bool {
		return g.pattern().kind != events[len(events)-1].Kind || !g.target.picks(events)
	})
}

// pass waits at gates. It reports false if ctx has ended first.
func (s *stage) pass(ctx context.Context, gates []*gate) bool {
	s.waiting.Add(1)
	defer s.waiting.Add(-1)
	for _, g := range gates {
		if !g.begun.Swap(true) && !g.forever {
			s.keepers.Go(func() {
				g.gaveUp.Store(!s.await(s.open, g.until.reached))
				close(g.opened)
			})
		}
		select {
		case <-g.opened:
		case <-ctx.Done():
			return false
		case <-s.open.Done():
			return false
		}
	}
	return true
}

// closedGates returns those that have held something back, and have yet to open.
func (s *stage) closedGates() []*gate {
	return slices.DeleteFunc(slices.Clone(s.gates), func(g *gate) bool {
		select {
		case <-g.opened:
			return true
		default:
			return g.forever || !g.begun.Load()
		}
	})
}

// Lookup implements [lab.Witness]. A resolver repeats a query that it finds slow, so those of one step count as one.
func (s *stage) Lookup(host string) {
	events, repeated := s.addOnceInStep(kindDNS, host)
	if s.pass(s.open, s.gatesFor(events)) && !repeated {
		s.add(kindAnswer, host, nil)
	}
}

// Connect implements [lab.Witness].
func (s *stage) Connect(host string) (closed func()) {
	s.add(kindConnect, host, nil)
	return func() { s.add(kindClose, host, nil) }
}

// ConnectQUIC implements [lab.Witness].
func (s *stage) ConnectQUIC(host string) { s.add(kindQUIC, host, nil) }

func (s *stage) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == favicon && !s.seesFavicon { // of Chromium's user interface, and not of the page
		w.WriteHeader(http.StatusNoContent)
		return
	}
	name, fields := strings.ToLower(r.Host)+r.URL.RequestURI(), fieldsOf(r)
	events := s.add(kindRequest, name, fields)
	f, gates := s.fileFor(events), s.gatesFor(events)
	for _, early := range f.heads[:len(f.heads)-1] {
		s.await(r.Context(), always) // Chromium drops a 103 that comes before it has a process for the page
		maps.Copy(w.Header(), early.header)
		w.WriteHeader(early.status)
		clear(w.Header())
	}
	status, body := f.answer(w.Header(), r)
	before, after, pauses := strings.Cut(body, holdMark)
	if pauses {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, before)
		_ = http.NewResponseController(w).Flush()
		body = after
	}
	if !s.pass(r.Context(), gates) {
		s.add(kindCancel, name, fields)
		return
	}
	s.add(kindResponse, name, fields)
	if !pauses {
		w.WriteHeader(status)
	}
	_, _ = io.WriteString(w, body)
}

func fieldsOf(r *http.Request) map[string]string {
	fields := map[string]string{}
	for name, values := range r.Header {
		fields[strings.ToLower(name)] = strings.Join(values, ", ")
	}
	fields["method"] = r.Method
	fields["protocol"] = fmt.Sprint("h", r.ProtoMajor)
	if r.ProtoMajor > 1 { // browsers send no priorities before that
		urgency, incremental := lab.Priority(r)
		fields["urgency"] = string(urgency)
		if incremental {
			fields["incremental"] = ""
		}
	}
	return fields
}

// fileFor returns the first file that picks the last of the events, or else an empty one.
func (s *stage) fileFor(events []Event) file {
	if i := slices.IndexFunc(s.files, func(f file) bool { return f.target.picks(events) }); i >= 0 {
		return s.files[i]
	}
	return file{heads: []head{{status: http.StatusOK}}}
}

// answer fills in the final headers. By default all may read a response, and no cache may keep it.
func (f file) answer(header http.Header, r *http.Request) (status int, body string) {
	final, extension := f.heads[len(f.heads)-1], path.Ext(r.URL.Path)
	header.Set("Content-Type", cmp.Or(lab.ContentType(extension), "text/html"))
	if kind := header.Get("Content-Type"); strings.HasPrefix(kind, "text/") {
		header.Set("Content-Type", kind+"; charset=utf-8")
	}
	header.Set("Cache-Control", "no-store")
	header.Set("Access-Control-Allow-Origin", cmp.Or(r.Header.Get("Origin"), "*"))
	header.Set("Access-Control-Allow-Credentials", "true")
	maps.Copy(header, final.header)
	maps.DeleteFunc(header, func(_ string, values []string) bool { return slices.Equal(values, []string{""}) })
	switch tag := header.Get("Etag"); {
	case tag != "" && tag == r.Header.Get("If-None-Match"):
		return http.StatusNotModified, ""
	case f.body == "" && extension == ".png":
		return final.status, pixel()
	case f.body == "" && extension == ".json":
		return final.status, "{}"
	}
	return final.status, cmp.Or(f.body, "\n")
}

var pixel = sync.OnceValue(func() string {
	var b bytes.Buffer
	_ = png.Encode(&b, image.NewGray(image.Rect(0, 0, 1, 1))) // a buffer takes all
	return b.String()
})
