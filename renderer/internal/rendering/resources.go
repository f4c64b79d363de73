package rendering

import (
	"strings"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// This file fetches what the styles name.

func (p *Pipeline) loadFonts(styles *css.Styles) {
	for _, face := range styles.Faces {
		if !p.faces[face] {
			p.faces[face] = true
			p.loadFont(face.Sources, p.life.DelayLoad())
		}
	}
}

// loadFont tries each source until one loads.
func (p *Pipeline) loadFont(sources []css.Reference, done func()) {
	r := p.load(sources[0], &ipc.Request{
		Destination: ipc.Destination_DESTINATION_FONT,
		Mode:        ipc.Mode_MODE_CORS,
		Credentials: ipc.Credentials_CREDENTIALS_SAME_ORIGIN,
	})
	if r == nil {
		done()
		return
	}
	r.Then(func() {
		if r.OK() || len(sources) == 1 {
			done()
		} else {
			p.loadFont(sources[1:], done)
		}
	})
}

func (p *Pipeline) loadImages(styles *css.Styles) {
	for _, image := range styles.Images {
		r := p.load(image, &ipc.Request{Destination: ipc.Destination_DESTINATION_IMAGE})
		if r != nil && !r.Done() && p.life.Phase() != lifecycle.Complete {
			r.Then(p.life.DelayLoad())
		}
	}
}

// load returns nil for what is not on the network.
func (p *Pipeline) load(ref css.Reference, m *ipc.Request) *loader.Resource {
	if strings.HasPrefix(ref.Ref, "data:") {
		return nil
	}
	u := p.env.ResolveAgainst(ref.Base, ref.Ref)
	if u == nil {
		return nil
	}
	m.Initiator, m.Referrer = "css", ref.Base.String()
	if ref.CORS {
		m.Mode, m.Credentials = ipc.Mode_MODE_CORS, ipc.Credentials_CREDENTIALS_SAME_ORIGIN
	}
	if ref.SameOrigin {
		m.Mode = ipc.Mode_MODE_SAME_ORIGIN
	}
	return p.loader.Load(u, m)
}
