package track_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/panda-gateway/panda/internal/track"
	"github.com/panda-gateway/panda/pandad"
	"github.com/panda-gateway/panda/pandad/frame"
)

// life runs nodes that share an id and together send a frame a second, and yields the frames that are heard.
func life(id frame.ID, nodes, heardOneIn, restartOneIn, frames int, yield func(step track.Step, lost int)) {
	dice := rand.New(rand.NewPCG(uint64(id), uint64(heardOneIn)))
	own := make([]frame.Frame, nodes)
	for i := range own {
		own[i] = frame.New(id, uint8(5*i))
		own[i].Counter = uint8(100 * i)
	}
	var t track.Track
	now, lost := time.Unix(0, 0), 0
	for frames > 0 {
		f := &own[dice.IntN(nodes)]
		now = now.Add(time.Second)
		if dice.IntN(restartOneIn) == 0 {
			*f = frame.New(id, f.Boot+1)
		}
		if dice.IntN(100) == 0 {
			f.Note(frame.ID(1 + dice.IntN(4)))
		}
		if lost++; dice.IntN(heardOneIn) == 0 {
			yield(t.Add(pandad.Sighting{Time: now, Frame: *f}), lost-1)
			frames, lost = frames-1, 0
		}
		f.Counter++
	}
}

const never = 1 << 30

func TestOneNodeIsNeverAClash(t *testing.T) {
	for _, id := range []frame.ID{9, 900} {
		for _, heardOneIn := range []int{1, 3, 20, 400} {
			life(id, 1, heardOneIn, 5000, 5000, func(s track.Step, _ int) {
				if s.Clash {
					t.Fatalf("id %d, 1 frame in %d heard: a clash", id, heardOneIn)
				}
			})
		}
	}
}

func TestNodesThatShareAnIDAreAClash(t *testing.T) {
	for _, c := range []struct {
		id                        frame.ID
		nodes, heardOneIn, within int
	}{{9, 2, 1, 25}, {9, 3, 1, 60}, {9, 2, 3, 40}, {900, 2, 1, 25}, {900, 2, 1000, 40}, {9, 2, 1000, 100}} {
		first, n := 0, 0
		life(c.id, c.nodes, c.heardOneIn, never, 200, func(s track.Step, _ int) {
			if n++; s.Clash && first == 0 {
				first = n
			}
		})
		if t.Logf("%+v: after %d frames", c, first); first == 0 || first > c.within {
			t.Fail()
		}
	}
}

func TestMissedIsExactWhileTheCounterCanTell(t *testing.T) {
	total := 0
	life(900, 1, 10, never, 2000, func(s track.Step, lost int) {
		if total += s.Missed; !s.First && s.Missed != lost {
			t.Fatalf("got %d missed, want %d", s.Missed, lost)
		}
	})
	life(900, 1, 1000, never, 200, func(s track.Step, lost int) {
		if s.Missed != 0 && s.Missed != lost {
			t.Fatalf("got %d missed after %v, want %d or none", s.Missed, s.Silence, lost)
		}
	})
	if total < 15000 {
		t.Errorf("only %d frames were missed", total)
	}
}

func TestClashEndsWhenOneNodeIsLeft(t *testing.T) {
	var tr track.Track
	now := time.Unix(0, 0)
	add := func(kind frame.Kind, counter int) bool {
		now = now.Add(time.Second)
		return tr.Add(pandad.Sighting{Time: now, Frame: frame.Frame{Kind: kind, ID: 7, Counter: uint8(counter)}}).Clash
	}
	if add(frame.Stock, 1) || !add(frame.Paper, 0) {
		t.Fatal("two kinds of frame are not a clash at once")
	}
	for i := 1; i < 300; i++ {
		if got := add(frame.Paper, i); got != (i < 200) {
			t.Fatalf("frame %d: clash is %v", i, got)
		}
	}
}
