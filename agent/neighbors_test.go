package agent

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"periph.io/x/conn/v3/physic"

	"github.com/panda-gateway/panda/mqtt"
	"github.com/panda-gateway/panda/pandad"
	"github.com/panda-gateway/panda/pandad/frame"
	"github.com/panda-gateway/panda/radio/cc2500"
)

// tableRig feeds frames to a reporter, a second apart.
type tableRig struct {
	reporter
	now         time.Time
	log         bytes.Buffer
	discoveries []mqtt.Discovery
}

func newTableRig() *tableRig {
	r := &tableRig{now: time.Unix(1e9, 0)}
	r.agent, r.sink = New(Config{NodeID: 250, BackAfter: time.Hour}, Options{Log: slog.New(slog.NewTextHandler(&r.log, nil))}), r
	return r
}

func (r *tableRig) Publish(report mqtt.Report) {
	r.discoveries = append(r.discoveries, *report.(*mqtt.Discovery))
}

func (r *tableRig) SetStatus(mqtt.Status) {}

func (r *tableRig) hear(rssi cc2500.DBm, frames ...frame.Frame) {
	for _, f := range frames {
		r.now = r.now.Add(time.Second)
		r.sighted(r.agent.config.Load(), pandad.Sighting{Time: r.now, Frame: f, RSSI: rssi})
	}
}

func (r *tableRig) wantReport(t *testing.T, want ...mqtt.Neighbor) {
	t.Helper()
	if diff := cmp.Diff(want, r.table.take(), cmpopts.IgnoreFields(mqtt.Neighbor{}, "LastSeen"), cmpopts.EquateEmpty(), cmpopts.EquateApprox(0, 1e-9)); diff != "" {
		t.Errorf("report (-want +got):\n%s", diff)
	}
}

func TestTableReportsEachIntervalByItself(t *testing.T) {
	r := newTableRig()
	r.hear(-50, frame.Frame{ID: 9, Voltage: 4 * physic.Volt}, frame.Frame{Kind: frame.Wide, ID: 300})
	r.hear(-61, frame.Frame{ID: 2}, frame.Frame{ID: 9, Counter: 1, Voltage: 3750 * physic.MilliVolt})
	r.wantReport(t,
		mqtt.Neighbor{Tag: 2, Frames: 1, RSSI: -61},
		mqtt.Neighbor{Tag: 9, Frames: 2, RSSI: -55.5, Vcap: 3.75},
		mqtt.Neighbor{Tag: 300, Frames: 1, RSSI: -50, Kind: "wide"})
	r.wantReport(t)
	r.hear(-70, frame.Frame{ID: 9, Counter: 2})
	if got := r.table.take(); len(got) != 1 || got[0].RSSI != -70 || !got[0].LastSeen.Equal(r.now) || got[0].Heard == nil {
		t.Errorf("got %+v, want tag 9 alone, just seen, with an empty list", got)
	}
}

func TestTableTurnsCountsIntoHeardAndMissed(t *testing.T) {
	r := newTableRig()
	r.hear(-50, frame.Frame{ID: 9, Counter: 250, Table: [10]uint8{40, 255}})
	r.wantReport(t, mqtt.Neighbor{Tag: 9, Frames: 1, RSSI: -50})
	r.hear(-50, frame.Frame{ID: 9, Counter: 254, Table: [10]uint8{40, 1}}, frame.Frame{ID: 9, Counter: 1, Table: [10]uint8{41, 2}})
	r.wantReport(t, mqtt.Neighbor{Tag: 9, Frames: 2, RSSI: -50, Missed: 5, Heard: []mqtt.Heard{{Tag: 1, Count: 1}, {Tag: 2, Count: 3}}})
	r.now = r.now.Add(time.Minute)
	r.hear(-50, frame.Frame{ID: 9, Counter: 30, Table: [10]uint8{0, 0, 1}}) // restarted
	r.wantReport(t, mqtt.Neighbor{Tag: 9, Frames: 1, RSSI: -50, Heard: []mqtt.Heard{{Tag: 3, Count: 1}}})
}

func TestTableAnnouncesNewAndReturningTags(t *testing.T) {
	r := newTableRig()
	r.hear(-50, frame.Frame{ID: 9, Voltage: 4 * physic.Volt}, frame.Frame{ID: 9, Counter: 1})
	first := r.now.Add(-time.Second)
	for i, silence := range []time.Duration{59 * time.Minute, time.Hour} {
		r.now = r.now.Add(silence)
		r.hear(-60, frame.Frame{ID: 9, Counter: uint8(2 + i)})
	}
	want := []mqtt.Discovery{
		{Header: mqtt.Header{Time: first}, Tag: 9, RSSI: -50, Vcap: 4},
		{Header: mqtt.Header{Time: r.now}, Tag: 9, RSSI: -60, Back: true},
	}
	if diff := cmp.Diff(want, r.discoveries); diff != "" {
		t.Errorf("discoveries (-want +got):\n%s", diff)
	}
}

func TestTableIsBounded(t *testing.T) {
	r := newTableRig()
	for i := range maxNeighbors {
		r.hear(-50, frame.New(frame.ID(1000+i), 0))
	}
	if !r.table.full() {
		t.Error("the interval does not end early")
	}
	r.hear(-50, frame.New(1000, 0), frame.New(999, 0))
	if r.table.byID[1000] == nil || r.table.byID[1001] != nil || len(r.table.byID) != maxNeighbors || r.table.evicted != 1 {
		t.Errorf("%d tags and %d evicted: want only the one unheard for longest gone", len(r.table.byID), r.table.evicted)
	}
	if got := len(r.table.take()); got != maxNeighbors+1 {
		t.Errorf("%d tags reported, want the evicted one too", got)
	}

	busy := frame.New(999, 0)
	for i := range 2 * maxHeard {
		busy.Note(frame.ID(5000 + i))
		busy.Counter++
		r.hear(-50, busy)
	}
	if got := len(r.table.take()[0].Heard); got != maxHeard {
		t.Errorf("%d tags listed as heard, want %d", got, maxHeard)
	}
}

func TestTableWarnsOnceOfEachClash(t *testing.T) {
	r := newTableRig()
	for i := range uint8(10) {
		r.hear(-50, frame.Frame{ID: 7, Counter: i}, frame.Frame{ID: 7, Counter: 100 + i}, frame.Frame{ID: 8, Counter: i}, frame.Frame{ID: 250, Counter: i})
	}
	r.hear(-50, frame.New(300, 0), frame.Frame{Kind: frame.Stock, ID: 300})
	for _, n := range r.table.take() {
		if n.Clash != (n.Tag != 8) {
			t.Errorf("tag %d: clash is %v", n.Tag, n.Clash)
		}
	}
	for _, warning := range []string{`its own" id=7`, `its own" id=300`, `change node_id" id=250`} {
		if strings.Count(r.log.String(), warning) != 1 {
			t.Errorf("want %s once in:\n%s", warning, &r.log)
		}
	}
}

func TestTableKeepsAStockNodesReadings(t *testing.T) {
	r := newTableRig()
	r.hear(-50, frame.Frame{Kind: frame.Stock, ID: 0xF2345678, Counter: 255, Temperature: physic.ZeroCelsius, Supply: 3 * physic.Volt},
		frame.Frame{Kind: frame.Stock, ID: 0xF2345678, Counter: 1})
	r.wantReport(t, mqtt.Neighbor{Tag: 0xF2345678, Frames: 2, RSSI: -50, Kind: "stock", Temperature: new(mqtt.Celsius(0)), Supply: 3})
}
