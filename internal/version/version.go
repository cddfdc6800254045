// Package version names this build.
package version

import (
	"runtime/debug"
	"sync"
)

// stamped is set by the linker in release builds.
var stamped string

// String returns the release's version, or else the one that Go derived from the repository.
func String() string { return find() }

var find = sync.OnceValue(func() string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
})
