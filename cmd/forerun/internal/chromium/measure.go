package chromium

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/systeminfo"
	"github.com/chromedp/cdproto/target"
)

// This file reads what Chromium says of a page, and of itself.

// An Account is what the visible page knows of its own load. Times are milliseconds from the navigation's start, or 0 for what never came.
type Account struct {
	URL            string // that it was loaded from, whatever a script has made of its address since
	FCP, LCP, Load float64

	// Element is a short selector of the largest element, or "" if that has been removed. Image is its URL, unless it is text.
	Element, Image string
	Size           int64

	// Resources has the URLs of its timeline, which keeps the first 250. Those that have failed are among them.
	Resources []string

	// Icons has the URLs that a browser may fetch for its own user interface: icons, the manifest, and the description of a search.
	Icons []string
}

const accountScript = `(() => {
	const observer = new PerformanceObserver(() => {})
	observer.observe({type: "largest-contentful-paint", buffered: true})
	const largest = observer.takeRecords().at(-1)
	const element = largest?.element
	const name = element?.id ? "#" + element.id : element?.classList[0] ? "." + element.classList[0] : ""
	const [navigation] = performance.getEntriesByType("navigation")
	const links = document.querySelectorAll("link[rel*=icon i], link[rel=manifest i], link[rel=search i]")
	return {
		URL: location.protocol == "chrome-error:" ? location.href : navigation?.name,
		FCP: performance.getEntriesByName("first-contentful-paint")[0]?.startTime,
		LCP: largest?.startTime,
		Load: navigation?.loadEventStart,
		Element: element ? element.localName + name : "",
		Image: largest?.url,
		Size: largest?.size,
		Resources: performance.getEntriesByType("resource").map((entry) => entry.name),
		Icons: [location.origin + "/favicon.ico", ...Array.from(links, (link) => link.href)],
	}
})()`

// Account waits for the load event. It fails if the tab shows Chromium's own error page.
func (b *Browser) Account(ctx context.Context) (account Account, err error) {
	err = b.onPage(ctx, func(visible target.SessionID) (err error) {
		account, err = evaluate[Account](ctx, b, visible, accountScript)
		return err
	})
	if err == nil && strings.HasPrefix(account.URL, "chrome-error:") {
		err = fmt.Errorf("%s shows its error page", b.Version)
	}
	return account, err
}

// CPUTime returns what its running processes have taken since they began.
func (b *Browser) CPUTime(ctx context.Context) (total time.Duration, err error) {
	info, err := call(ctx, &b.devtools, "", systeminfo.GetProcessInfo, cdp.Empty{})
	for _, process := range info.ProcessInfo {
		total += time.Duration(process.CPUTime * float64(time.Second))
	}
	return total, err
}
