package chromium

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/cdproto/target"

	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
)

// NewTab opens an empty tab in front.
func (b *Browser) NewTab(ctx context.Context) error {
	d := &b.devtools
	created, err := call(ctx, d, "", target.CreateTarget, target.CreateTargetParams{URL: "about:blank", ForTab: new(true)})
	if err != nil {
		return err
	}
	tab, err := call(ctx, d, "", target.AttachToTarget, target.AttachToTargetParams{TargetID: created.TargetID, Flatten: new(true)})
	if err != nil {
		return err
	}
	b.mu.Lock()
	b.tab, b.pages = tab.SessionID, map[target.SessionID]target.ID{}
	b.mu.Unlock()
	if err := do(ctx, d, tab.SessionID, target.SetAutoAttach, target.SetAutoAttachParams{AutoAttach: true, Flatten: new(true)}); err != nil {
		return err
	}
	return b.onPage(ctx, func(visible target.SessionID) error { return b.emulate(ctx, visible) })
}

// emulate gives a page the device of the options.
func (b *Browser) emulate(ctx context.Context, visible target.SessionID) error {
	d, device := &b.devtools, b.options.Device
	err := do(ctx, d, visible, emulation.SetDeviceMetricsOverride, emulation.SetDeviceMetricsOverrideParams{
		Width: int64(device.Width), Height: int64(device.Height), DeviceScaleFactor: device.Scale, Mobile: device.Touch,
	})
	if err == nil && device.Touch {
		err = do(ctx, d, visible, emulation.SetTouchEmulationEnabled, emulation.SetTouchEmulationEnabledParams{Enabled: true})
	}
	if err == nil && device.UserAgent != "" {
		err = do(ctx, d, visible, emulation.SetUserAgentOverride, emulation.SetUserAgentOverrideParams{UserAgent: device.UserAgent})
	}
	if err == nil && b.options.Slowdown > 1 {
		err = do(ctx, d, visible, emulation.SetCPUThrottlingRate, emulation.SetCPUThrottlingRateParams{Rate: b.options.Slowdown})
	}
	return err
}

// onPage tries an action on the visible page until it works. A navigation or a swap may take a page away under it.
func (b *Browser) onPage(ctx context.Context, action func(visible target.SessionID) error) error {
	const retryInterval = 20 * time.Millisecond
	for failure := errors.New("the tab has no page"); ; wait.Sleep(ctx, retryInterval) {
		b.mu.Lock()
		pages := maps.Clone(b.pages)
		b.mu.Unlock()
		for session, id := range pages {
			if len(pages) > 1 {
				info, err := call(ctx, &b.devtools, "", target.GetTargetInfo, target.GetTargetInfoParams{TargetID: id})
				if err != nil || info.TargetInfo.Subtype != "" {
					continue
				}
			}
			if err := action(session); err == nil || errors.Is(err, errGone) {
				return err
			} else if ctx.Err() == nil {
				failure = err
			}
		}
		select {
		case <-b.devtools.gone:
			return errGone
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", context.Cause(ctx), failure)
		default:
		}
	}
}

const loaded = `new Promise(done => document.readyState == "complete" ? done() : addEventListener("load", () => setTimeout(done)))`

// evaluate returns what an expression gives after the page's load event.
func evaluate[T any](ctx context.Context, b *Browser, visible target.SessionID, expression string) (value T, err error) {
	r, err := call(ctx, &b.devtools, visible, runtime.Evaluate, runtime.EvaluateParams{
		Expression: loaded + ".then(() => " + expression + ")", AwaitPromise: new(true), ReturnByValue: new(true),
	})
	if err != nil {
		return value, err
	} else if r.ExceptionDetails != nil {
		return value, errors.New(r.ExceptionDetails.Text)
	}
	err = json.Unmarshal(r.Result.Value, &value)
	return value, err
}

func (b *Browser) waitLoad(ctx context.Context) error {
	return b.onPage(ctx, func(visible target.SessionID) error {
		_, err := evaluate[[]float64](ctx, b, visible, "[]")
		return err
	})
}

// Open goes to url, and returns after its load event.
func (b *Browser) Open(ctx context.Context, url string) error {
	err := b.onPage(ctx, func(visible target.SessionID) error {
		return do(ctx, &b.devtools, visible, page.Navigate, page.NavigateParams{URL: url})
	})
	if err != nil {
		return err
	}
	return b.waitLoad(ctx)
}

// Reload returns after the new load event.
func (b *Browser) Reload(ctx context.Context) error {
	var before float64
	return b.onPage(ctx, func(visible target.SessionID) error {
		origin, err := evaluate[[]float64](ctx, b, visible, "[performance.timeOrigin]")
		switch {
		case err != nil:
		case before == 0:
			before = origin[0]
			err = errors.Join(do(ctx, &b.devtools, visible, page.Reload, page.ReloadParams{}), errNotReloaded)
		case before == origin[0]:
			err = errNotReloaded
		}
		return err
	})
}

var errNotReloaded = errors.New("the old page is still there")

// ClearCache empties the HTTP cache.
func (b *Browser) ClearCache(ctx context.Context) error {
	return b.onPage(ctx, func(visible target.SessionID) error {
		return do(ctx, &b.devtools, visible, network.ClearBrowserCache, cdp.Empty{})
	})
}

// A Gesture is how far the mouse goes towards a click.
type Gesture int

// The gestures.
const (
	Hover Gesture = iota
	Press
	Click
)

// Point moves the mouse to the first element that matches, and waits for one if there is none.
func (b *Browser) Point(ctx context.Context, selector string, gesture Gesture) error {
	quoted, _ := json.Marshal(selector) // cannot fail for a string
	return b.onPage(ctx, func(visible target.SessionID) error {
		// Input is dropped until the page has been painted.
		at, err := evaluate[[]float64](ctx, b, visible, `new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done))).then(() => {
			const element = document.querySelector(`+string(quoted)+`)
			element?.scrollIntoViewIfNeeded()
			const box = element?.getClientRects()[0]
			return box ? [box.x + box.width/2, box.y + box.height/2] : []
		})`)
		if err == nil && len(at) == 0 {
			return fmt.Errorf("no element that is displayed matches %s", selector)
		}
		for _, kind := range []input.DispatchMouseEventType{"mouseMoved", "mousePressed", "mouseReleased"}[:gesture+1] {
			if err != nil {
				break
			}
			event := input.DispatchMouseEventParams{Type: kind, X: at[0], Y: at[1]}
			if kind != "mouseMoved" {
				event.Button, event.ClickCount = input.MouseButtonLeft, 1
			}
			err = do(ctx, &b.devtools, visible, input.DispatchMouseEvent, event)
			if kind == "mouseReleased" {
				return nil // the click may take the page away before it answers
			}
		}
		return err
	})
}

// Scroll moves the page by a distance, or if that is 0 to the first element that matches.
func (b *Browser) Scroll(ctx context.Context, selector string, distance float64) error {
	action := fmt.Sprintf(`scrollBy({top: %g, behavior: "instant"})`, distance)
	if distance == 0 {
		quoted, _ := json.Marshal(selector) // cannot fail for a string
		action = fmt.Sprintf(`document.querySelector(%s).scrollIntoView({behavior: "instant"})`, quoted)
	}
	return b.onPage(ctx, func(visible target.SessionID) error {
		_, err := evaluate[[]float64](ctx, b, visible, "("+action+", [])")
		return err
	})
}
