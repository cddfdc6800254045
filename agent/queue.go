package agent

import (
	"sync/atomic"
	"time"

	"github.com/panda-gateway/panda/pandad"
)

// queueLength holds two seconds of a channel that is never quiet.
const queueLength = 2048

// event is a sighting, a window or a sample, whichever is set.
type event struct {
	sighting pandad.Sighting
	window   time.Duration
	sample   pandad.Sample
}

// queue stands between the radio loop and everything that can be slow.
type queue struct {
	events chan event
	// patient is for virtual time, which can stand still until there is room.
	patient bool
	dropped atomic.Uint64
	// last may be read once events is closed. It survives a full queue.
	last pandad.Sample
}

func newQueue(patient bool) *queue {
	return &queue{events: make(chan event, queueLength), patient: patient}
}

func (q *queue) Sighted(s pandad.Sighting) {
	if !q.put(event{sighting: s}) {
		q.dropped.Add(1)
	}
}

func (q *queue) Transmitted(window time.Duration) { q.put(event{window: window}) }

// Sampled may lose a sample, since the next has the same running totals.
func (q *queue) Sampled(s pandad.Sample) {
	q.last = s
	q.put(event{sample: s})
}

func (q *queue) put(e event) bool {
	if q.patient {
		q.events <- e
		return true
	}
	select {
	case q.events <- e:
		return true
	default:
		return false
	}
}

// drain discards events until the loop has ended, so that a patient loop is not left waiting.
func (q *queue) drain() {
	for open := true; open; {
		_, open = <-q.events
	}
}
