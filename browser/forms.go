package browser

import (
	"context"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// This file is what a user does to the fields of a form. A page may go on to another at any change, so each method returns as Click does.

// The errors of a change to a field, besides [ErrNoElement]. None repeats the text that was to be entered.
var (
	ErrNotEditable = resourcedispatcher.ErrNotEditable
	ErrNoFocus     = resourcedispatcher.ErrNoFocus
)

// Fill empties the first text field that a selector matches, and types text into it. A label stands for its field.
// It returns as Click does, and fails with [ErrNotEditable] if a user could not do that.
func (t *Tab) Fill(ctx context.Context, selector, text string) (*Page, error) {
	return t.edit(ctx, ipc.Point_ACTION_FILL, selector, text)
}

// Select chooses the option of a <select> that has the given value, or else the given text. It returns as Fill does.
func (t *Tab) Select(ctx context.Context, selector, option string) (*Page, error) {
	return t.edit(ctx, ipc.Point_ACTION_SELECT, selector, option)
}

// Check clicks a checkbox or a radio button, unless that is checked already. It returns as Fill does.
func (t *Tab) Check(ctx context.Context, selector string) (*Page, error) {
	return t.edit(ctx, ipc.Point_ACTION_CHECK, selector, "")
}

// Uncheck is the reverse of Check.
func (t *Tab) Uncheck(ctx context.Context, selector string) (*Page, error) {
	return t.edit(ctx, ipc.Point_ACTION_UNCHECK, selector, "")
}

// TypeInField adds text to the field that has the focus. It returns as Fill does, and fails with [ErrNoFocus] if there is none.
func (t *Tab) TypeInField(ctx context.Context, text string) (*Page, error) {
	return t.edit(ctx, ipc.Point_ACTION_TYPE, "", text)
}

// EnterInField presses Enter in the field that has the focus, which submits its form. It returns as TypeInField does.
func (t *Tab) EnterInField(ctx context.Context) (*Page, error) {
	return t.edit(ctx, ipc.Point_ACTION_ENTER, "", "")
}

func (t *Tab) edit(ctx context.Context, action ipc.Point_Action, selector, text string) (*Page, error) {
	return t.act(ctx, func(p *resourcedispatcher.Page) error { return p.Edit(ctx, action, selector, text) })
}
