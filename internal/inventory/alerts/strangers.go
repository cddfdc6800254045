package alerts

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/panda-gateway/panda/internal/inventory/site"
	"github.com/panda-gateway/panda/mqtt"
)

const (
	// strangerReadings keeps a frame that was corrupt and still passed its CRC from raising an alert.
	strangerReadings = 3
	// A stranger is forgotten after a silence longer than a dark weekend, or a much shorter one if it never had an alert.
	strangerLasts, glimpseLasts = 4 * 24 * time.Hour, 6 * time.Hour
)

// stranger is a tag that is not in the manifest.
type stranger struct {
	Readings int
	Loudest  site.Gateway
	RSSI     mqtt.DBm
	Last     site.Time
}

func (e *Engine) isGateway(tag mqtt.Tag) bool {
	return slices.ContainsFunc(e.Gateways, func(g *gateway) bool { return g.Status.NodeID == tag })
}

func (e *Engine) meetStranger(g *gateway, n *mqtt.Neighbor, at site.Time) {
	s := e.Strangers[n.Tag]
	if s == nil {
		if len(e.Strangers) >= MaxStrangers || e.isGateway(n.Tag) {
			return
		}
		s = &stranger{RSSI: n.RSSI}
		e.Strangers[n.Tag] = s
	}
	if n.RSSI >= s.RSSI || s.Loudest == g.ID {
		s.Loudest, s.RSSI = g.ID, n.RSSI
		e.Watch.SetZone(n.Tag, e.zoneOf(g.ID))
	}
	// Gateways that hear the same frame are one reading.
	if at.Sub(s.Last) >= g.Interval*9/10 {
		s.Readings, s.Last = s.Readings+1, at
	}
}

func (e *Engine) zoneOf(g site.Gateway) site.Zone {
	if zones := e.Gateways[g].Zones; len(zones) > 0 {
		return zones[0]
	}
	return site.Nowhere
}

func (e *Engine) dropStranger(tag mqtt.Tag) {
	if e.Strangers[tag] != nil {
		delete(e.Strangers, tag)
		e.Watch.Forget(tag)
	}
}

func (e *Engine) judgeStrangers() {
	now := site.At(e.now)
	for _, tag := range slices.Sorted(maps.Keys(e.Strangers)) {
		s, open := e.Strangers[tag], e.open[subject{kind: UnknownTag, tag: tag}]
		switch quiet := now.Sub(s.Last); {
		case e.catchingUp(tag):
		case quiet > strangerLasts, open == nil && quiet > glimpseLasts, e.Watch.Judge(tag, now, e.rules, e.up).Missing:
			if e.dropStranger(tag); open != nil {
				e.clear(open, "It is no longer heard.")
			}
		case open == nil && s.Readings >= strangerReadings:
			g := e.Gateways[s.Loudest]
			a := Alert{Kind: UnknownTag, Tag: tag, Evidence: Evidence{
				Summary:  fmt.Sprintf("It is not in the manifest. Gateway %s hears it best.%s", g.Name, e.unwatched(g)),
				LastSeen: s.Last.UTC(), Signals: []Signal{{Gateway: g.Name, RSSI: s.RSSI}},
			}}
			if len(g.Zones) == 1 {
				a.SeenZone = e.Zones[g.Zones[0]]
			}
			e.raise(a)
		}
	}
}
