package agent

import (
	"testing"
	"time"

	"github.com/panda-gateway/panda/pandad"
)

func TestAFullQueueNeverBlocksTheLoopAndKeepsTheLastSample(t *testing.T) {
	q := newQueue(false)
	for range queueLength + 5 {
		q.Sighted(pandad.Sighting{})
	}
	q.Transmitted(time.Millisecond)
	q.Sampled(pandad.Sample{Sleep: time.Second})
	if q.dropped.Load() != 5 || q.last.Sleep != time.Second {
		t.Errorf("dropped %d, and kept %+v", q.dropped.Load(), q.last)
	}
}
