// Package scenarios holds the example scenarios of "panda simulate".
package scenarios

import "embed"

// Paper has the paper's experiments, as paper/NAME.toml, so that "panda paper" runs anywhere.
//
//go:embed paper/*.toml
var Paper embed.FS
