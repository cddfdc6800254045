package mqtt

import (
	"sync"
	"time"
)

const (
	// queueCapacity is in tags' entries, of about 100 bytes. It takes two reports on a full table, or a discovery of each tag.
	queueCapacity = 50_000
	// gather lets the reports of one moment share a write.
	gather = 20 * time.Millisecond
	// The least time between two writes, which spares the card, and the same if a discovery waits.
	writeSpacing  = 500 * time.Millisecond
	urgentSpacing = 100 * time.Millisecond
)

// signal wakes one goroutine, and never blocks the one that raises it.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// queued is a report, and whether the clock was synchronised when it was made.
type queued struct {
	Report
	synced bool
}

// queue holds reports between Publish and the disk.
type queue struct {
	filled, urgent signal

	mu      sync.Mutex
	reports []queued
	weight  int
	closed  bool
}

// add reports false if there is no room.
func (q *queue) add(r queued) bool {
	weight := 2
	if n, ok := r.Report.(*Neighbors); ok {
		weight += len(n.Neighbors)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed || q.weight > 0 && q.weight+weight > queueCapacity {
		return false
	}
	q.reports, q.weight = append(q.reports, r), q.weight+weight
	if _, ok := r.Report.(*Discovery); ok || q.weight > queueCapacity/4 {
		q.urgent.raise()
	}
	q.filled.raise()
	return true
}

func (q *queue) take(closing bool) []queued {
	q.mu.Lock()
	defer q.mu.Unlock()
	reports := q.reports
	q.reports, q.weight, q.closed = nil, 0, closing
	for _, s := range []signal{q.filled, q.urgent} {
		select {
		case <-s:
		default:
		}
	}
	return reports
}

// run hands the reports to store in batches. When stop is closed it hands over the rest, and returns.
func (q *queue) run(stop <-chan struct{}, store func([]queued)) {
	defer func() { store(q.take(true)) }()
	for written := (time.Time{}); ; written = time.Now() {
		select {
		case <-q.filled:
		case <-stop:
			return
		}
		due := time.NewTimer(max(gather, time.Until(written.Add(writeSpacing))))
		for waiting, urgent := true, q.urgent; waiting; {
			select {
			case <-urgent:
				urgent = nil
				due.Reset(time.Until(written.Add(urgentSpacing)))
			case <-due.C:
				waiting = false
			case <-stop:
				return
			}
		}
		store(q.take(false))
	}
}
