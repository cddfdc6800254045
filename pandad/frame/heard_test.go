package frame_test

import (
	"maps"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/panda-gateway/panda/pandad/frame"
)

type found = map[frame.ID]int

func discoveries(before, after frame.Frame, elapsed time.Duration) found {
	got := found{}
	for id, n := range frame.Discoveries(&before, &after, elapsed) {
		got[id] += n
	}
	return got
}

func paper(counter uint8, table ...uint8) frame.Frame {
	f := frame.Frame{ID: 10, Counter: counter}
	copy(f.Table[:], table)
	return f
}

func wide(boot, count uint8, recent ...frame.ID) frame.Frame {
	f := frame.Frame{Kind: frame.Wide, ID: 999, Boot: boot, Found: count}
	copy(f.Recent[:], recent)
	return f
}

func TestDiscoveries(t *testing.T) {
	for name, c := range map[string]struct {
		before, after frame.Frame
		elapsed       time.Duration
		want          found
	}{
		"nothing new":               {paper(1, 5), paper(2, 5), time.Second, found{}},
		"two neighbors":             {paper(1, 5, 0), paper(9, 6, 2), time.Minute, found{1: 1, 2: 2}},
		"the counter wraps":         {paper(255, 5), paper(0, 6), time.Second, found{1: 1}},
		"a count wraps":             {paper(80, 254, 9), paper(81, 1, 9), time.Second, found{1: 3}},
		"both wrap":                 {paper(255, 255), paper(0, 0), time.Second, found{1: 1}},
		"a count wraps unheard":     {paper(80, 250, 40), paper(3, 4, 47), time.Hour, found{1: 10, 2: 7}},
		"restart":                   {paper(80, 9, 4), paper(30, 1), time.Hour, found{1: 1}},
		"restart near a wrap":       {paper(80, 250), paper(0), time.Second, found{}},
		"restart overnight":         {paper(80, 240), paper(99), 10 * time.Hour, found{}},
		"restart to the same count": {paper(80, 1), paper(2, 1), time.Second, found{1: 1}},
		"wide":                      {wide(3, 1, 7), wide(3, 3, 300, 300, 7), time.Second, found{300: 2}},
		"wide wraps":                {wide(3, 255, 7, 8, 9), wide(3, 0, 300, 7, 8), time.Second, found{300: 1}},
		"wide overflows":            {wide(3, 1, 7), wide(3, 90, 4, 5, 6), time.Hour, found{4: 1, 5: 1, 6: 1}},
		"wide restarts":             {wide(3, 3, 7, 8, 9), wide(4, 3, 4, 5, 6), time.Hour, found{4: 1, 5: 1, 6: 1}},
		"wide repeats its boot":     {wide(3, 9, 7, 8, 9), wide(3, 1, 4), time.Hour, found{4: 1}},
		"two kinds":                 {paper(1), wide(0, 1, 4), time.Second, found{}},
	} {
		if got := discoveries(c.before, c.after, c.elapsed); !maps.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// A paper tag sends every 2 s and has four neighbors. Over 30 days, it restarts about daily and its counts wrap in between.
func TestDiscoveriesOverALongLife(t *testing.T) {
	for _, heardOneIn := range []int{1, 30, 900} {
		dice := rand.New(rand.NewPCG(1, 2))
		own := frame.New(10, 0)
		last, since, elapsed := own, found{}, time.Duration(0)
		var pairs, wrong, restarts, wraps int
		for range 30 * 43200 {
			elapsed += 2 * time.Second
			if dice.IntN(43200) == 0 {
				own, since = frame.New(10, 0), found{}
				restarts++
			}
			if id := frame.ID(1 + dice.IntN(150)); id <= 4 {
				own.Note(id)
				if since[id]++; own.Table[id-1] == 0 {
					wraps++
				}
			}
			if dice.IntN(heardOneIn) == 0 {
				if pairs++; (own.Table != last.Table || len(since) > 0) && !maps.Equal(discoveries(last, own, elapsed), since) {
					wrong++
				}
				last, elapsed = own, 0
				clear(since)
			}
			own.Counter++
		}
		t.Logf("1 frame in %d heard: %d of %d differences wrong, over %d restarts and %d wraps", heardOneIn, wrong, pairs, restarts, wraps)
		if restarts < 10 || wraps < 10 || wrong > heardOneIn/400 {
			t.Fail()
		}
	}
}

func TestSentAcrossAWrap(t *testing.T) {
	for kind, want := range map[frame.Kind]int{frame.Paper: 2, frame.Wide: 2, frame.Stock: 1} {
		if got := frame.Sent(&frame.Frame{Kind: kind, Counter: 255}, &frame.Frame{Kind: kind, Counter: 1}); got != want {
			t.Errorf("%v: got %d, want %d", kind, got, want)
		}
	}
}
