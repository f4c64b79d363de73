package renderer

import (
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/ipc"
)

// edit does what the user does to a field of a form. The state of those is the JavaScript platform's.
func (d *document) edit(n *html.Node, m *ipc.Point) ipc.Pointed_Refusal {
	refusal, ok := d.scripts.Edit(n, m.GetAction().String(), m.GetText())
	if !ok {
		return ipc.Pointed_REFUSAL_NO_SCRIPTS
	}
	number, known := ipc.Pointed_Refusal_value[refusal]
	if !known {
		return ipc.Pointed_REFUSAL_INTERRUPTED
	}
	if number != int32(ipc.Pointed_REFUSAL_NO_FOCUS) {
		d.pipeline.NoteInput()
	}
	return ipc.Pointed_Refusal(number)
}
