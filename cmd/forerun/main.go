// Forerun loads pages as Chrome does, and shows where the time went and what each resource hint did.
package main

import (
	"os"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/cli"
)

func main() {
	browser.Init()
	os.Exit(cli.Main())
}
