package resourcedispatcher

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/forerun-project/forerun/ipc"
)

// The errors of an edit, besides [ErrNoElement]. None repeats the text that was to be entered.
var (
	ErrNotEditable = errors.New("cannot edit")
	ErrNoFocus     = errors.New("no text field has the focus")
)

// Edit changes a field of a form as the user would. It returns as Point does.
func (p *Page) Edit(ctx context.Context, action ipc.Point_Action, selector, text string) error {
	return p.point(ctx, &ipc.Point{Action: action, Selector: validText(selector), Text: validText(text)})
}

func validText(text string) string { return strings.ToValidUTF8(text, "\ufffd") }

// refusalOf returns the error for a renderer's answer to an edit, or nil if that has been made.
func refusalOf(edit *ipc.Point, refusal ipc.Pointed_Refusal) error {
	var reason string
	switch refusal {
	case ipc.Pointed_REFUSAL_NONE:
		return nil
	case ipc.Pointed_REFUSAL_NO_FOCUS:
		if edit.GetSelector() == "" {
			return ErrNoFocus
		}
		reason = "the page has taken the focus from it"
	case ipc.Pointed_REFUSAL_WRONG_KIND:
		reason = "it is not " + kindNeededBy(edit.GetAction())
	case ipc.Pointed_REFUSAL_LOCKED:
		reason = "it is disabled or read-only"
	case ipc.Pointed_REFUSAL_NO_OPTION:
		reason = "none of its options has that value or that text"
	case ipc.Pointed_REFUSAL_UNCHANGED:
		reason = "a click does not change it"
	case ipc.Pointed_REFUSAL_NO_SCRIPTS:
		reason = "Forerun's forms need scripts, and this page runs none"
	default:
		reason = "one of the page's listeners did not end"
	}
	field := edit.GetSelector()
	if field == "" {
		field = "the field that has the focus"
	}
	return fmt.Errorf("%w %s: %s", ErrNotEditable, field, reason)
}

func kindNeededBy(action ipc.Point_Action) string {
	switch action {
	case ipc.Point_ACTION_SELECT:
		return "a <select>"
	case ipc.Point_ACTION_CHECK, ipc.Point_ACTION_UNCHECK:
		return "a checkbox or a radio button"
	}
	return "a text field"
}
