// Command panda runs on a laptop or server: the demo, the inventory service, and planning tools.
package main

import (
	"os"

	"github.com/panda-gateway/panda/internal/cli"
)

type commands struct {
	Demo      demoCommand       `cmd:"" help:"Run gateways on a simulated radio, with a broker. Needs no hardware or set-up."`
	Inventory inventoryCommands `embed:""`
	Planning  planningCommands  `embed:""`
}

func main() { os.Exit(run()) }

func run() int {
	return cli.Main("panda", "Find misplaced items with battery-free tags.", &commands{})
}
