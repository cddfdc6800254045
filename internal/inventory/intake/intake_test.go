package intake

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/panda-gateway/panda/mqtt"
)

const (
	prefix = "panda/v1/s/gateway/g/"
	report = `{"time":"2026-01-05T08:00:00Z","interval_s":10,"listened_s":10,"neighbors":[{"tag":1,"frames":1,"rssi_dbm":-60},{"tag":2,"frames":1,"rssi_dbm":900}]}`
)

var start = time.Date(2026, 1, 5, 8, 0, 0, 0, time.UTC)

func TestDecodeRefusesWithTheCause(t *testing.T) {
	for payload, want := range map[string]string{
		"":                                      "not a JSON object",
		"[1]":                                   "not a JSON object",
		`{"neighbors":[]}`:                      "time is absent",
		strings.Repeat("{", MaxBytes+1):         "larger than",
		`{"gateway":"h",` + report[1:]:          "not the one in its topic",
		strings.Replace(report, "10", "-10", 1): "negative",
	} {
		if _, err := Decode(Raw{Topic: prefix + "neighbors", Payload: []byte(payload)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", payload, err, want)
		}
	}
	if m, err := Decode(Raw{Topic: prefix + "neighbors", Payload: []byte(report)}); err != nil || len(m.Neighbors.Neighbors) != 1 {
		t.Errorf("got %+v and %v, want the one reading that makes sense", m, err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("neighbors", report)
	f.Add("status", `{"online":true,"zones":["a"]}`)
	f.Fuzz(func(t *testing.T, kind, payload string) {
		m, err := Decode(Raw{Topic: prefix + kind, Payload: []byte(payload)})
		if err != nil || m.Neighbors == nil {
			return
		}
		for _, n := range m.Neighbors.Neighbors {
			if !Sensible(&n) || m.Neighbors.Listened > m.Neighbors.Interval || !Plausible(m.Header.Time) {
				t.Errorf("accepted %+v", m.Neighbors)
			}
		}
	})
}

func TestASeqIsNewExactlyOnceInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var s Sequence
		seen, high := map[uint64]bool{}, uint64(0)
		for _, seq := range append([]uint64{1}, rapid.SliceOf(rapid.Uint64Range(1, 60)).Draw(t, "seqs")...) {
			if got := s.See(&mqtt.Header{Stream: "a", Seq: seq}, start); (got == Duplicate) != seen[seq] {
				t.Fatalf("seq %d: got %v, seen before: %v", seq, got, seen[seq])
			}
			seen[seq], high = true, max(high, seq)
		}
		if want := high - uint64(len(seen)); s.Open() != want {
			t.Fatalf("%d are awaited, want %d", s.Open(), want)
		}
	})
}

func TestWhatAStatusPromisesIsAskedForUntilItIsGone(t *testing.T) {
	var s Sequence
	s.See(&mqtt.Header{Stream: "a", Seq: 1}, start)
	s.Promise(&mqtt.Status{Stream: "a", LastSeq: 5}, start)
	if c, due := s.Ask(start); due {
		t.Errorf("asked for %+v while it may be on its way", c)
	}
	c, due := s.Ask(start.Add(time.Minute))
	if !due || c.From != 2 || c.To != 5 {
		t.Fatalf("got %+v, want 2 to 5", c)
	}
	s.Answer(&mqtt.Reply{ID: c.ID, OK: true, Gone: []mqtt.SeqRange{{From: 1, To: 5}}}, start.Add(time.Minute))
	if c, due := s.Ask(start.Add(time.Hour)); due || s.Lost != 4 {
		t.Errorf("got %+v and %d lost, want no request and 4", c, s.Lost)
	}
}

func TestABacklogFromBeforeTheClockWasSetIsPlacedByUptime(t *testing.T) {
	var c Clock
	c.Anchor(&mqtt.Status{Boot: "b", Uptime: 4000, Time: start, ClockSynced: true}, false, start)
	if got := c.Place(&mqtt.Header{Boot: "b", Uptime: 400, Time: time.Unix(400, 0)}, true, start); !got.Equal(start.Add(-time.Hour)) {
		t.Errorf("got %v, want an hour before %v", got, start)
	}
}
