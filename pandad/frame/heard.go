package frame

import (
	"iter"
	"time"
)

const (
	// quickestCycle is a bound on how often a harvesting tag transmits, in the long run.
	quickestCycle = 40 * time.Millisecond
	// burstAllowance covers the runs of short sleeps that chance produces.
	burstAllowance = 16

	// A tag is taken to restart about this often, as one that runs dry at night does.
	restartEvery = 12 * time.Hour
	// rarestRestart is the least chance given to a restart, however short the silence.
	rarestRestart = 1e-3
	// tooFast is the chance given to a count that rose faster than the bound above.
	tooFast = 1e-5
)

// Discoveries yields whom a node found between two of its frames, and how
// often. A neighbor may be yielded more than once.
func Discoveries(before, after *Frame, elapsed time.Duration) iter.Seq2[ID, int] {
	return func(yield func(ID, int) bool) {
		if before.Kind != after.Kind || after.Kind == Stock {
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
// A wide frame says so. The others do not, and a count that fell may have
// wrapped, so the likelier story wins.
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
	neighbors := 0
	for i, count := range after.Table {
		if count != 0 || before.Table[i] != 0 {
			neighbors++
		}
	}
	restart, most := min(max(elapsed.Seconds()/restartEvery.Seconds(), rarestRestart), 1), MostSent(elapsed)
	return restart*likelihood(&Frame{}, after, neighbors, most) > likelihood(before, after, neighbors, most)
}

// likelihood weighs the story that one frame's counts grew into the other's. It takes each
// neighbor's discoveries as geometric, at one unknown rate, and averages over that rate.
func likelihood(from, to *Frame, neighbors, most int) float64 {
	weight, total := 1.0, 0
	if int(to.Counter-from.Counter) > most {
		weight *= tooFast
	}
	for i, count := range to.Table {
		n := int(count - from.Table[i])
		if total += n; n > most {
			weight *= tooFast
		}
	}
	for i := range neighbors + 1 {
		weight /= float64(total + i + 1)
	}
	return weight
}

// MostSent bounds how many frames a tag sends in the given time. It stops at 256, where the counter does.
func MostSent(elapsed time.Duration) int {
	return int(min(burstAllowance+max(elapsed, 0)/quickestCycle, 256))
}

// Sent returns how far a node's counter rose between two of its frames, if it did not restart: 1 if none was lost.
func Sent(before, after *Frame) int {
	n := int(after.Counter - before.Counter)
	if after.Kind == Stock && after.Counter < before.Counter {
		n-- // SimpliciTI skips zero
	}
	return n
}
