package browser_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/forerun-project/forerun/browser"
)

// The program's main, or here TestMain, begins with browser.Init().
func Example() {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			fmt.Fprint(w, "GIF89a")
			return
		}
		fmt.Fprint(w, `<!doctype html>
			<link rel="preload" as="image" href="/hero.png">
			<link rel="preload" as="image" href="/old-hero.png">
			<img src="/hero.png">`)
	}))
	defer site.Close()

	b, err := browser.New(browser.Config{Policy: browser.Modern()})
	if err != nil {
		log.Panic(err)
	}
	defer b.Close()

	ctx, tab := context.Background(), b.NewTab()
	if _, err := tab.Navigate(ctx, site.URL); err != nil {
		log.Panic(err)
	}
	page, err := tab.WaitIdle(ctx)
	if err != nil {
		log.Panic(err)
	}
	for _, hint := range page.Report().Hints {
		fmt.Printf("line %d: %s\n", hint.Source.Line, hint.Verdict)
	}
	// Output:
	// line 2: used
	// line 3: unused
}
