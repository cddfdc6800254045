package agent

import (
	"cmp"
	"container/list"
	"slices"
	"time"

	"github.com/panda-gateway/panda/mqtt"
	"github.com/panda-gateway/panda/pandad"
	"github.com/panda-gateway/panda/pandad/frame"
)

const (
	// maxNeighbors caps the table. Past it, the tag unheard for longest is forgotten.
	maxNeighbors = 20000
	// maxHeard caps the tags listed as found by one tag in one interval.
	maxHeard = 64
)

// table remembers each tag's last frame, and what has been heard of it since the last report.
type table struct {
	byID    map[frame.ID]*list.Element
	recency list.List // of *neighbor, latest first
	heard   []*neighbor
	evicted uint64
}

type neighbor struct {
	last pandad.Sighting
	// interval is nil until the tag is heard in this one. Its RSSI is a sum until it is reported.
	interval *mqtt.Neighbor
}

// add records a frame, and returns the discovery to announce if its tag is new or back.
func (t *table) add(s pandad.Sighting, backAfter time.Duration) *mqtt.Discovery {
	n, known := t.touch(s.Frame.ID)
	if n.interval == nil {
		n.interval = &mqtt.Neighbor{Tag: mqtt.Tag(s.Frame.ID), Heard: []mqtt.Heard{}}
		t.heard = append(t.heard, n)
	}
	r, silence := n.interval, s.Time.Sub(n.last.Time)
	r.Frames++
	r.RSSI += mqtt.DBm(s.RSSI)
	r.LastSeen, r.Vcap = s.Time, volts(s.Frame.Voltage)
	if s.Frame.Kind != frame.Paper {
		r.Kind = s.Frame.Kind.String()
	}
	// A first frame's counts are of unknown age, so they are only a starting point.
	if known {
		for id, count := range frame.Discoveries(&n.last.Frame, &s.Frame, silence) {
			r.Heard = addHeard(r.Heard, mqtt.Tag(id), count)
		}
	}
	n.last = s
	if known && silence < backAfter {
		return nil
	}
	return &mqtt.Discovery{Header: mqtt.Header{Time: s.Time}, Tag: r.Tag, RSSI: mqtt.DBm(s.RSSI), Vcap: r.Vcap, Back: known}
}

func (t *table) touch(id frame.ID) (n *neighbor, known bool) {
	if e, ok := t.byID[id]; ok {
		t.recency.MoveToFront(e)
		return e.Value.(*neighbor), true
	}
	if t.byID == nil {
		t.byID = map[frame.ID]*list.Element{}
	}
	if len(t.byID) == maxNeighbors {
		delete(t.byID, t.recency.Remove(t.recency.Back()).(*neighbor).last.Frame.ID)
		t.evicted++
	}
	n = &neighbor{}
	t.byID[id] = t.recency.PushFront(n)
	return n, false
}

func addHeard(heard []mqtt.Heard, tag mqtt.Tag, count int) []mqtt.Heard {
	i, found := slices.BinarySearchFunc(heard, tag, func(h mqtt.Heard, tag mqtt.Tag) int { return cmp.Compare(h.Tag, tag) })
	switch {
	case found:
		heard[i].Count += count
	case len(heard) < maxHeard:
		heard = slices.Insert(heard, i, mqtt.Heard{Tag: tag, Count: count})
	}
	return heard
}

// full reports whether the interval should end early, to keep its report within bounds.
func (t *table) full() bool { return len(t.heard) >= maxNeighbors }

// take ends the interval, and returns its tags in order of id.
func (t *table) take() []mqtt.Neighbor {
	out := make([]mqtt.Neighbor, len(t.heard))
	for i, n := range t.heard {
		out[i] = *n.interval
		out[i].RSSI /= mqtt.DBm(out[i].Frames)
		n.interval = nil
	}
	clear(t.heard)
	t.heard = t.heard[:0]
	slices.SortFunc(out, func(a, b mqtt.Neighbor) int { return cmp.Compare(a.Tag, b.Tag) })
	return out
}
