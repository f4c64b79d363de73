package rendering

import (
	"slices"
	"time"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/fonts"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file fetches web fonts, and says what text looks like meanwhile.

// autoDeadline is when Chromium stops hiding text for a face whose font-display is auto, from the navigation's start.
const autoDeadline = 2 * time.Second

// A webFont is the file of a face that has been asked for.
type webFont struct {
	metrics  *fonts.Metrics // nil unless it has come in time, and can be read
	blocking bool           // its text is invisible
}

type webFonts struct {
	pipeline *Pipeline
	index    *css.Index
	files    map[string]*webFont // by the URL of a face's first source

	// These hold until the faces or their files change.
	resolved  map[style.Font]*fonts.Font
	invisible map[style.Font]bool

	inUnits bool // some length depends on the proportions of a font
}

func newWebFonts(p *Pipeline) *webFonts {
	return &webFonts{pipeline: p, files: map[string]*webFont{}, resolved: map[style.Font]*fonts.Font{}, invisible: map[style.Font]bool{}}
}

// follow takes the document's sheets as they are now.
func (w *webFonts) follow(index *css.Index) {
	before := w.index
	w.index = index
	if before != nil && len(w.files) > 0 && !slices.EqualFunc(before.AllFaces(), index.AllFaces(), (*css.Face).Equal) {
		w.metricsChanged()
	}
}

func (w *webFonts) metricsChanged() {
	clear(w.resolved)
	clear(w.invisible)
	w.pipeline.boxes.Reset()
	if w.inUnits {
		w.pipeline.styles.FontsChanged()
	}
}

func (w *webFonts) keyOf(face *css.Face) string {
	source := face.Sources[0]
	if u := w.pipeline.env.ResolveAgainst(source.Base, source.Ref); u != nil {
		return u.String()
	}
	return ""
}

// Font returns what text is measured with for now.
func (w *webFonts) Font(f style.Font) *fonts.Font {
	if w.resolved[f] == nil {
		var faces []fonts.Face
		for _, face := range w.index.FacesOf(f) {
			if file := w.files[w.keyOf(face)]; file != nil && file.metrics != nil {
				faces = append(faces, fonts.Face{Metrics: file.metrics, Covers: face.Covers})
			}
		}
		w.resolved[f] = fonts.New(f, faces)
	}
	return w.resolved[f]
}

func (w *webFonts) proportions(f style.Font) (ch, ex float64) {
	w.inUnits = true
	return w.Font(f).Proportions()
}

// Invisible reports whether any of a font's faces is in its block period.
func (w *webFonts) Invisible(f style.Font) bool {
	invisible, known := w.invisible[f]
	if !known {
		invisible = slices.ContainsFunc(w.index.FacesOf(f), func(face *css.Face) bool {
			file := w.files[w.keyOf(face)]
			return file != nil && file.blocking
		})
		w.invisible[f] = invisible
	}
	return invisible
}

func (w *webFonts) load(faces []*css.Face) {
	p := w.pipeline
	for _, face := range faces {
		if w.files[w.keyOf(face)] != nil {
			continue
		}
		start, block := p.elapsed(), face.Block
		if face.Auto {
			block = min(block, autoDeadline-start)
		}
		file := &webFont{blocking: block > 0}
		w.files[w.keyOf(face)] = file
		clear(w.invisible)
		deadline := p.env.After(max(block, 0), func() { w.unblock(file) })
		loaded := p.life.DelayLoad()
		w.try(face.Sources, func(r *loader.Resource) {
			deadline.Cancel()
			if r != nil && r.OK() && p.elapsed()-start <= face.Swap {
				w.read(file, r)
			}
			w.unblock(file)
			loaded()
		})
	}
}

func (w *webFonts) unblock(file *webFont) {
	if file.blocking {
		file.blocking = false
		clear(w.invisible)
		w.pipeline.repaint()
	}
}

// read leaves the text in its fallback if the file is no font, as Chromium does.
func (w *webFonts) read(file *webFont, r *loader.Resource) {
	if metrics, err := fonts.Read(r.Body); err == nil {
		file.metrics = metrics
		w.metricsChanged()
		w.pipeline.repaint()
	}
}

// try goes through the sources until one loads. It calls done with the last that it has tried, or with nil,
// and does so at once if there is nothing to wait for.
func (w *webFonts) try(sources []css.Reference, done func(*loader.Resource)) {
	r := w.pipeline.load(sources[0], &ipc.Request{
		Destination: ipc.Destination_DESTINATION_FONT,
		Mode:        ipc.Mode_MODE_CORS,
		Credentials: ipc.Credentials_CREDENTIALS_SAME_ORIGIN,
	})
	ended := func() {
		if r == nil || r.OK() || len(sources) == 1 {
			done(r)
		} else {
			w.try(sources[1:], done)
		}
	}
	if r == nil || r.OK() {
		ended()
	} else {
		r.Then(ended)
	}
}
