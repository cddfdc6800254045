// Package track follows one id from frame to frame: whom its node found, how
// many of its frames were lost, and whether several nodes are using it.
package track

import (
	"iter"
	"time"

	"github.com/panda-gateway/panda/pandad"
	"github.com/panda-gateway/panda/pandad/frame"
)

const (
	// countableSilence is less than the paper's tag, at its fastest, takes to run its counter all the way round.
	countableSilence = 3 * time.Minute
	// nextFew is how far a counter may rise for a frame to plainly follow another.
	nextFew = 4

	// Two nodes with one id show as a frame that follows, not the last one, but one before it.
	// The weights are roughly log odds. Counters that are heard too rarely to mean anything
	// fit by chance once in 64 frames, and so reach the verdict about once in 10^8.
	byCounter, byContent, against = 3, 6, 0.5
	verdict                       = 18
	// telling is how many discoveries a table needs before it can be told from a restarted one.
	telling = 8
	// clashLasts keeps the warning up between signs, for a gateway that hears a tag twice an hour.
	clashLasts = 6 * time.Hour
	// clearAfter is how many frames in a row must follow each other to end it sooner.
	clearAfter = 200
)

// Track is what is known of one id. The zero value knows nothing.
type Track struct {
	// other is the last frame before the latest break in the sequence.
	last, other heard
	suspicion   float64
	clashUntil  time.Time
	unbroken    int
}

type heard struct {
	frame frame.Frame
	time  time.Time
}

// Step is what one frame adds.
type Step struct {
	// First means that the id is new. Otherwise Silence is the time since it was last heard.
	First   bool
	Silence time.Duration
	// Missed is how many frames came between, or 0 if the counter cannot tell.
	Missed int
	Clash  bool

	from, to heard // from is zero if it is not known which frame this one follows
}

// Found yields whom the node has found since its last frame. A first frame's
// counts are of unknown age, so they are only a starting point.
func (s *Step) Found() iter.Seq2[frame.ID, int] {
	if s.from.frame.ID == 0 {
		return func(func(frame.ID, int) bool) {}
	}
	return frame.Discoveries(&s.from.frame, &s.to.frame, s.to.time.Sub(s.from.time))
}

// ID returns the id that is followed.
func (t *Track) ID() frame.ID { return t.last.frame.ID }

// Add takes the id's next frame.
func (t *Track) Add(s pandad.Sighting) Step {
	now, last := heard{s.Frame, s.Time}, t.last
	if t.last = now; last.frame.ID == 0 {
		return Step{First: true}
	}
	step := Step{Silence: s.Time.Sub(last.time), from: last, to: now}
	if now.plainlyFollows(&last) {
		if t.unbroken++; t.unbroken == clearAfter {
			t.suspicion, t.clashUntil = 0, time.Time{}
		}
	} else {
		step.from = t.weigh(&last, &now)
		t.other, t.unbroken = last, 0
	}
	step.Clash = s.Time.Before(t.clashUntil)
	step.Missed = now.missedSince(&step.from)
	return step
}

// weigh looks at a break in the sequence, and returns the frame that now follows, if that is known.
func (t *Track) weigh(last, now *heard) heard {
	weight := 0.0
	switch {
	case now.frame.Kind != last.frame.Kind:
		weight = verdict
	case now.plainlyFollows(&t.other):
		weight = byCounter
	case t.other.hasContent() && now.behind(last) && !now.behind(&t.other):
		weight = byContent
	default:
		if t.suspicion = max(t.suspicion-against, 0); now.time.Before(t.clashUntil) {
			return heard{}
		}
		return *last
	}
	if t.suspicion = min(t.suspicion+weight, 2*verdict); t.suspicion >= verdict {
		t.clashUntil = now.time.Add(clashLasts)
	}
	// One fit may be chance, and going back to the older frame would then count discoveries twice.
	if t.suspicion <= byCounter && !now.restartedSince(last) {
		return *last
	}
	return t.other
}

func (h *heard) restartedSince(before *heard) bool {
	return before.frame.ID == 0 || before.frame.Kind != h.frame.Kind || frame.Restarted(&before.frame, &h.frame, h.time.Sub(before.time))
}

// behind also catches a table that is a little lower, as that of a node with the same neighbors is.
// Once counts are large, that looks more like a wrap than like a restart.
func (h *heard) behind(before *heard) bool {
	for i, count := range h.frame.Table {
		if int8(count-before.frame.Table[i]) < 0 {
			return true
		}
	}
	return h.restartedSince(before)
}

func (h *heard) plainlyFollows(before *heard) bool {
	sent := frame.Sent(&before.frame, &h.frame)
	return sent >= 1 && sent <= nextFew && !h.restartedSince(before)
}

func (h *heard) hasContent() bool {
	total := 0
	for _, count := range h.frame.Table {
		total += int(count)
	}
	return h.frame.Kind == frame.Wide || total >= telling
}

func (h *heard) missedSince(before *heard) int {
	if h.restartedSince(before) || h.time.Sub(before.time) > countableSilence {
		return 0
	}
	sent := frame.Sent(&before.frame, &h.frame)
	// A leap to just past zero is more likely a restart that nothing else in the frame shows.
	if h.frame.Kind != frame.Wide && h.frame.Counter <= nextFew && sent > 4*nextFew {
		return 0
	}
	return max(sent-1, 0)
}
