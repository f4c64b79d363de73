package resourcedispatcher

import (
	"fmt"
	"slices"

	"github.com/forerun-project/forerun/ipc"
)

// This file joins the pieces of a long request body.

func (f *ResourceMessageFilter) addUpload(m *ipc.Upload) error {
	return f.with(m.GetDocument(), func(*Document) error {
		if len(f.upload)+len(m.GetBytes()) > ipc.MaxUpload {
			return ipc.Violationf("an upload is over the limit of %d MB", ipc.MaxUpload>>20)
		}
		f.upload = append(f.upload, m.GetBytes()...)
		return nil
	})
}

// takeUpload puts the pieces that have come before a request at the start of its body.
func (f *ResourceMessageFilter) takeUpload(m *ipc.Request) {
	if f.upload != nil {
		m.Body = slices.Concat(f.upload, m.GetBody())
		f.upload = nil
	}
}

func (r *request) checkUpload() error {
	if r.oversizedBody == 0 {
		return nil
	}
	return fmt.Errorf("%w: its body of %.4g MB is over the limit of %d MB", ErrTooLarge, float64(r.oversizedBody)/(1<<20), ipc.MaxUpload>>20)
}
