package alerts

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/panda-gateway/panda/internal/inventory/intake"
	"github.com/panda-gateway/panda/internal/inventory/site"
	"github.com/panda-gateway/panda/mqtt"
)

const (
	// drainPause is how long after a late report a gateway still counts as catching up.
	drainPause = 15 * time.Second
	// energyPeriod is the time between points of a gateway's history.
	energyPeriod = time.Minute
)

type gateway struct {
	Name     string
	ID       site.Gateway
	Status   mqtt.Status
	Zones    []site.Zone
	Sequence intake.Sequence
	Clock    intake.Clock
	// Energy is its latest energy report, and Sampled when the last went into its history.
	Energy  *mqtt.Energy
	Sampled time.Time
	// Reported is the time of its latest report, Tags how many it lately heard, and Duty the share of time it listens.
	Reported time.Time
	Interval time.Duration
	Tags     int
	Duty     float64
	// Retired means that its status was erased from the broker.
	Retired bool

	// These are by the service's clock: its last message, its last late report,
	// and when its status last began or ceased to show trouble.
	Arrived, Late, Turned time.Time
	// Gone means that its last word was that it is offline.
	Gone bool

	down, behind bool
	backSince    time.Time
}

// Refuse counts a message that could not be decoded.
func (e *Engine) Refuse() {
	e.counts.Messages, e.counts.Refused = e.counts.Messages+1, e.counts.Refused+1
}

// Apply takes in a message. It reports whether that changed anything, and so must be stored.
func (e *Engine) Apply(m *intake.Message) bool {
	g := e.gateways[m.Gateway]
	erased := m.Kind == mqtt.KindStatus && m.Status == nil
	if g == nil {
		if erased || m.Reply != nil || len(e.Gateways) == MaxGateways {
			e.Refuse()
			return false
		}
		g = &gateway{Name: m.Gateway, ID: site.Gateway(len(e.Gateways))}
		e.gateways[g.Name], e.Gateways = g, append(e.Gateways, g)
	}
	e.counts.Messages++
	switch {
	case erased:
		g.Retired, g.Status = true, mqtt.Status{}
		e.cover(g, nil)
	case m.Status != nil:
		e.applyStatus(g, m)
	case m.Reply != nil:
		g.Sequence.Answer(m.Reply, m.Arrived)
	default:
		return e.applyReport(g, m)
	}
	return true
}

func (e *Engine) cover(g *gateway, names []string) {
	g.Zones = nil
	for _, name := range names {
		if z := e.zone(name); z != site.Nowhere && !slices.Contains(g.Zones, z) {
			g.Zones = append(g.Zones, z)
		}
	}
	e.Locator.Cover(g.ID, g.Zones)
	e.Watch.Cover(g.ID, g.Zones)
}

func (g *gateway) troubled() bool { return g.Gone || g.Status.Radio.State == mqtt.Failed }

func (e *Engine) applyStatus(g *gateway, m *intake.Message) {
	s, was := m.Status, g.troubled()
	// A broker may deliver an old status again after a newer one.
	if s.Online && s.Boot != "" && s.Boot == g.Status.Boot && s.Uptime < g.Status.Uptime {
		return
	}
	g.Gone, g.Retired = !s.Online, false
	// A will dates from when the gateway connected, and may be no more than {"online": false}.
	if s.Online || len(g.Status.Zones) == 0 {
		g.Status = *s
		e.cover(g, s.Zones)
	}
	if g.troubled() != was {
		g.Turned = m.Arrived
	}
	if s.Online && !m.Retained || g.Arrived.IsZero() {
		g.Arrived = m.Arrived
	}
	g.Clock.Anchor(s, m.Retained, e.siteTime(m.Arrived))
	g.Sequence.Promise(s, m.Arrived)
	e.dropStranger(s.NodeID)
}

func duration(s mqtt.Seconds) time.Duration { return time.Duration(float64(s) * float64(time.Second)) }

func (e *Engine) applyReport(g *gateway, m *intake.Message) bool {
	novelty := g.Sequence.See(m.Header, m.Arrived)
	if novelty == intake.Duplicate {
		e.counts.Duplicates++
		return false
	}
	now := e.siteTime(m.Arrived)
	at := m.Header.Time.UTC()
	if !e.trustClocks {
		at = g.Clock.Place(m.Header, novelty == intake.Next, now).UTC()
	}
	if at.After(e.Latest) {
		e.Latest = at
	}
	if m.Neighbors != nil && m.Neighbors.Interval > 0 {
		g.Interval = duration(m.Neighbors.Interval)
	}
	if g.Arrived, g.Retired = m.Arrived, false; novelty == intake.Next {
		if now.Sub(at) > time.Minute+g.Interval {
			g.Late = m.Arrived
		} else {
			g.Late = time.Time{}
			// A cluster can deliver the will of an old connection after the status of a new one.
			g.Gone = g.Gone && m.Arrived.Sub(g.Turned) < drainPause
		}
	}
	switch {
	case m.Neighbors != nil:
		e.applyNeighbors(g, m.Neighbors, at)
	case m.Energy != nil:
		e.applyEnergy(g, m.Energy, at)
	}
	return true
}

func (e *Engine) applyNeighbors(g *gateway, n *mqtt.Neighbors, at time.Time) {
	r := &site.Report{Gateway: g.ID, End: site.At(at), Interval: duration(n.Interval), Listened: duration(n.Listened), Neighbors: n.Neighbors}
	if n.Part > 1 {
		g.Tags += len(n.Neighbors)
	} else if !at.Before(g.Reported) && n.Interval > 0 {
		duty := float64(n.Listened / n.Interval)
		g.Reported, g.Tags, g.Duty = at, len(n.Neighbors), g.Duty+(duty-g.Duty)/8
		if g.Duty < duty/4 {
			g.Duty = duty
		}
	}
	e.counts.Readings += uint64(len(n.Neighbors))
	for i := range n.Neighbors {
		switch reading := &n.Neighbors[i]; {
		case e.items[reading.Tag] == nil:
			e.meetStranger(g, reading, r.End)
		case reading.Clash:
			e.items[reading.Tag].clash = r.End
		}
	}
	e.Watch.Observe(r)
	e.Locator.Observe(r, e.Watch.Moved)
}

func (e *Engine) applyEnergy(g *gateway, r *mqtt.Energy, at time.Time) {
	if at.Before(g.Sampled) {
		return
	}
	if g.Energy = r; at.Sub(g.Sampled) >= energyPeriod {
		s := r.Switches
		g.Sampled = at
		e.changes.Energies = append(e.changes.Energies, Energy{
			Gateway: g.Name, Time: at, Vcap: r.Vcap, States: r.States,
			Switches: s.Wake + s.ReceiveToSleep + s.TransmitToSleep + s.BusyWake + s.Calibration,
		})
	}
}

// trouble says what is wrong with a gateway, and whether that has lasted long enough for an alert.
func (e *Engine) trouble(g *gateway, clock time.Time) (what string, lasting bool) {
	// Nothing is held against it for the time that the service itself was away.
	since := func(t time.Time) time.Duration { return min(clock.Sub(t), clock.Sub(e.connected)) }
	overdue := 3*max(g.Interval, duration(g.Status.ReportInterval)) + e.offlineAfter
	switch {
	case g.Gone:
		return "It has lost its connection to the broker, or was stopped.", since(g.Turned) >= e.offlineAfter
	case g.troubled():
		return "Its radio has failed: " + cmp.Or(g.Status.Radio.Error, "no cause given") + ".", since(g.Turned) >= e.offlineAfter
	case clock.Sub(g.Arrived) >= overdue:
		return "It has stopped sending reports.", since(g.Arrived) >= overdue
	}
	return "", false
}

func (e *Engine) judgeGateway(g *gateway, clock time.Time) {
	g.behind = clock.Sub(g.Late) < drainPause
	open := e.open[subject{kind: GatewayOffline, gateway: g.Name}]
	if g.down = g.Retired || open != nil; g.Retired || e.connected.IsZero() {
		return
	}
	what, lasting := e.trouble(g, clock)
	switch {
	case what != "":
		if g.backSince = (time.Time{}); lasting && open == nil {
			g.down = true
			e.raise(Alert{Kind: GatewayOffline, Gateway: g.Name, Evidence: Evidence{Summary: what + e.unwatched(g), LastSeen: g.Reported}})
		}
	case open == nil:
	case g.backSince.IsZero():
		g.backSince = clock
	case clock.Sub(g.backSince) >= e.offlineAfter/4:
		g.down = false
		e.clear(open, "It is back.")
	}
	if what == "" && !g.behind {
		if command, due := g.Sequence.Ask(clock); due {
			e.changes.Requests = append(e.changes.Requests, Request{g.Name, command})
		}
	}
}

func (e *Engine) unwatched(g *gateway) string {
	if len(g.Zones) == 0 {
		return ""
	}
	return fmt.Sprintf(" It covers %s.", list(e.zoneNames(g.Zones)))
}

func (e *Engine) zoneNames(zones []site.Zone) []string {
	names := make([]string, len(zones))
	for i, z := range zones {
		names[i] = e.Zones[z]
	}
	return names
}

// list joins the first few names for a sentence.
func list(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

func (e *Engine) up(g site.Gateway) bool { return !e.Gateways[g].down }

// catchingUp reports whether a gateway that hears a tag is sending a backlog. What is known of the tag may then be stale.
func (e *Engine) catchingUp(tag mqtt.Tag) bool {
	for g := range e.Watch.GatewaysOf(tag) {
		if e.Gateways[g].behind {
			return true
		}
	}
	return false
}
