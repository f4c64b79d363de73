package loader

import (
	"net/http"
	"slices"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/imagesize"
	"github.com/forerun-project/forerun/renderer/script"
)

// A Resource is a response that any number of elements may wait for.
type Resource struct {
	// Only the loader changes these.
	Request *ipc.Request
	Head    *ipc.Head // nil if it failed before there was one
	Body    []byte    // of an image, only its start

	// Classic is the body as a script, once it has been read as one. It is kept here so that it is freed with the
	// resource: a page that polls by inserting a script gets a new resource each time.
	Classic *script.Classic

	loader   *Loader
	done     bool
	complete bool
	waiters  []func()
	watcher  func()
	headed   []func() // the tasks that wait for the head
	size     int64    // of a body that has not crossed whole

	violations []*ipc.Violation // whose events wait until an element does, since the scanner is ahead of any listener
}

func (r *Resource) receiver() Receiver {
	return Receiver{Data: r.add, End: r.finish, Head: func(head *ipc.Head) {
		r.Head = head
		r.wake(r.headed...)
		r.headed = nil
		r.progress()
	}}
}

// Watch has a task run after the head, and after each piece of the body.
func (r *Resource) Watch(task func()) { r.watcher = task }

func (r *Resource) progress() {
	if r.watcher != nil {
		r.wake(r.watcher)
	}
}

// wake posts some tasks, with the resource as their cause.
func (r *Resource) wake(tasks ...func()) {
	env := r.loader.env
	env.Because(r.Request.GetUrl(), func() {
		for _, task := range tasks {
			env.Post(task)
		}
	})
}

// AfterHead runs task once the head has come, unless it is there already.
func (r *Resource) AfterHead(task func()) {
	if r.Head == nil {
		r.headed = append(r.headed, task)
	}
}

// Size returns the bytes of the whole body.
func (r *Resource) Size() int64 { return max(r.size, int64(len(r.Body))) }

func (r *Resource) add(data []byte) {
	if r.Request.GetDestination() == ipc.Destination_DESTINATION_SCRIPT {
		r.loader.Hooks.ScriptData(data)
	}
	if r.Body == nil {
		r.Body = data // each message has its own
	} else {
		if len(data) > cap(r.Body)-len(r.Body) {
			r.Body = slices.Grow(r.Body, len(r.Body)+len(data)) // append would grow a large body by a quarter, and so copy it five times
		}
		r.Body = append(r.Body, data...)
	}
	r.progress()
}

func (r *Resource) finish(end *ipc.End) {
	r.done, r.complete = true, !end.GetFailed()
	if start := end.GetImageStart(); start != nil {
		r.Body, r.size = start, end.GetImageBytes()
	}
	r.loader.NoteTiming(r.Request, end.GetTiming())
	r.violations = end.GetViolations()
	if len(r.waiters) > 0 {
		r.tellViolations()
	}
	r.wake(r.waiters...)
	r.waiters, r.headed = nil, nil
}

func (r *Resource) tellViolations() {
	for _, v := range r.violations {
		r.loader.env.Hooks.Violated(v)
	}
	r.violations = nil
}

// Done reports whether the resource has arrived or failed.
func (r *Resource) Done() bool { return r.done }

// Complete reports whether it has arrived whole, with any status.
func (r *Resource) Complete() bool { return r.complete }

// OK reports whether it has arrived whole, with a status that is no error.
func (r *Resource) OK() bool { return r.complete && r.Head.GetStatus() < http.StatusMultipleChoices }

// Image reports whether it has arrived whole and is an image. As in Chromium, its status does not matter.
func (r *Resource) Image() (imagesize.Size, bool) {
	if !r.complete {
		return imagesize.Size{}, false
	}
	return imagesize.Read(r.Head.GetMimeType(), r.Body)
}

// ImageSoFar is Image for one that may still be arriving.
func (r *Resource) ImageSoFar() (imagesize.Image, bool) {
	if !r.done {
		return imagesize.Describe(r.Head.GetMimeType(), r.Head.GetImageStart())
	}
	image, ok := imagesize.Describe(r.Head.GetMimeType(), r.Body)
	return image, ok && r.complete
}

// Usable is OK for a script or stylesheet, which may have an integrity attribute. It notes why one is not.
func (r *Resource) Usable(integrity string) bool {
	if !r.OK() || integrity == "" {
		return r.OK()
	}
	switch {
	case r.Head.GetOpaque() && !csp.Intact(integrity, nil):
		r.loader.env.Remark(r.Head.GetUrl(), "it was not used: integrity on another origin's resource needs crossorigin")
	case !csp.Intact(integrity, r.Body):
		r.loader.env.Remark(r.Head.GetUrl(), "it was not used: it does not match its integrity attribute")
	default:
		return true
	}
	return false
}

// AskedFor returns the URL of its request. It may be called on nil, and then returns "".
func (r *Resource) AskedFor() string {
	if r == nil {
		return ""
	}
	return r.Request.GetUrl()
}

// URL returns where the resource came from, after redirects.
func (r *Resource) URL() *weburl.URL {
	u, _ := weburl.Parse(r.Head.GetUrl()) // it has just been serialized
	return u
}

// Then runs task once the resource has arrived or failed, and never before the current task has ended.
func (r *Resource) Then(task func()) {
	if r.done {
		r.tellViolations()
		r.loader.env.Post(task)
	} else {
		r.waiters = append(r.waiters, task)
	}
}

// Raise tells the browser that the resource matters more than it seemed to.
func (r *Resource) Raise(role ipc.Role) {
	if r.done || r.Request.GetRole() == role {
		return
	}
	r.Request.Role = role
	r.loader.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Reprioritize{Reprioritize: &ipc.Reprioritize{Request: r.Request.GetId(), Role: role}}})
}
