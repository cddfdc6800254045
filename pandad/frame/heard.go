package frame

import (
	"iter"
	"time"
)

const (
	// rebootDoubt is how many more discoveries a wrapped table may imply than a
	// restarted one, before the restart is the likelier story.
	rebootDoubt = 32
	// quickestCycle is a bound on how often a harvesting tag transmits, in the long run.
	quickestCycle = 100 * time.Millisecond
	// burstAllowance covers the runs of short sleeps that chance produces.
	burstAllowance = 16
)

// Discoveries yields whom a node found between two of its frames, and how
// often. A neighbor may be yielded more than once.
func Discoveries(before, after *Frame, elapsed time.Duration) iter.Seq2[ID, int] {
	return func(yield func(ID, int) bool) {
		if before.Kind != after.Kind {
			return
		}
		if Restarted(before, after, elapsed) {
			before = &Frame{}
		}
		for i, count := range after.Table {
			if id, n := ID(i+1), count-before.Table[i]; n > 0 && id != after.ID && !yield(id, int(n)) {
				return
			}
		}
		for _, id := range after.Recent[:min(int(after.Found-before.Found), len(after.Recent))] {
			if id != 0 && id != after.ID && !yield(id, 1) {
				return
			}
		}
	}
}

// Restarted reports whether a node lost its counts between two of its frames.
//
// A wide frame says so. The paper's does not, and a count that fell may have
// wrapped, so the story that needs fewer discoveries wins.
func Restarted(before, after *Frame, elapsed time.Duration) bool {
	if after.Kind == Wide {
		// A slot that was filled never empties, which catches a boot number that happens to repeat.
		for i, id := range after.Recent {
			if id == 0 && before.Recent[i] != 0 {
				return true
			}
		}
		return before.Boot != after.Boot
	}
	var ifWrapped, ifRestarted int
	fell := false
	for i, count := range after.Table {
		ifWrapped += int(count - before.Table[i])
		ifRestarted += int(count)
		fell = fell || count < before.Table[i]
	}
	possible := burstAllowance + int64(elapsed/quickestCycle)
	if int64(after.Counter-before.Counter) > possible && int64(after.Counter) <= possible {
		return fell || ifRestarted == 0
	}
	return ifWrapped > ifRestarted+rebootDoubt
}
