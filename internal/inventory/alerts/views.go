package alerts

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/panda-gateway/panda/internal/inventory/manifest"
	"github.com/panda-gateway/panda/internal/inventory/site"
	"github.com/panda-gateway/panda/mqtt"
)

// Totals is the site in numbers. Its maps have every state and kind.
type Totals struct {
	Counts                   `json:"-"`
	Time                     time.Time     `json:"time"`
	Items                    map[State]int `json:"items"`
	Alerts                   map[Kind]int  `json:"open_alerts"`
	Gateways, GatewaysOnline int           `json:"-"`
	// Gaps counts reports that did not come in their turn, Awaited those of them still asked for, and Lost those given up.
	Gaps, Awaited, Lost uint64 `json:"-"`
}

// ItemCount is how many items the manifest has.
func (t Totals) ItemCount() int { return sum(t.Items) }

// AlertCount is how many alerts are open.
func (t Totals) AlertCount() int { return sum(t.Alerts) }

func sum[K comparable](counts map[K]int) (n int) {
	for _, count := range counts {
		n += count
	}
	return n
}

// Totals counts items, alerts and gateways.
func (e *Engine) Totals() Totals {
	t := Totals{Counts: e.counts, Time: e.now, Items: map[State]int{}, Alerts: map[Kind]int{}}
	var states [8]int
	for _, it := range e.listed {
		states[it.rank()]++
	}
	for i, s := range States {
		t.Items[s] = states[i]
	}
	for _, k := range Kinds {
		t.Alerts[k] = 0
	}
	for s := range e.open {
		t.Alerts[s.kind]++
	}
	for _, g := range e.Gateways {
		t.Gaps, t.Awaited, t.Lost = t.Gaps+g.Sequence.Missed, t.Awaited+g.Sequence.Open(), t.Lost+g.Sequence.Lost
		if !g.Retired {
			t.Gateways++
		}
		if g.online() {
			t.GatewaysOnline++
		}
	}
	return t
}

func (g *gateway) online() bool { return !g.down && !g.Gone && !g.Retired }

// rank is the index in States. An item that no Tick has judged yet is unknown.
func (it *item) rank() int { return slices.Index(States, cmp.Or(it.told.State, StateUnknown)) }

// Zone is a place where items belong or a gateway stands.
type Zone struct {
	Name     string        `json:"zone"`
	Items    map[State]int `json:"items"`
	Gateways []string      `json:"gateways"`
}

// ZoneList returns the zones, by name.
func (e *Engine) ZoneList() []Zone {
	counts := make([][8]int, len(e.Zones))
	for _, it := range e.listed {
		counts[it.home][it.rank()]++
	}
	zones := make([]Zone, len(e.Zones))
	for z, name := range e.Zones {
		zones[z] = Zone{Name: name, Items: map[State]int{}, Gateways: []string{}}
		for i, s := range States {
			if counts[z][i] > 0 {
				zones[z].Items[s] = counts[z][i]
			}
		}
	}
	for _, g := range e.Gateways {
		for _, z := range g.Zones {
			zones[z].Gateways = append(zones[z].Gateways, g.Name)
		}
	}
	zones = slices.DeleteFunc(zones, func(z Zone) bool { return len(z.Items)+len(z.Gateways) == 0 })
	slices.SortFunc(zones, func(a, b Zone) int { return cmp.Compare(a.Name, b.Name) })
	return zones
}

// Warnings names where the manifest and the gateways disagree. There are none until a gateway is known.
func (e *Engine) Warnings() (warnings []string) {
	covered, known := make([]bool, len(e.Zones)), false
	var taken []string
	for _, g := range e.Gateways {
		for _, z := range g.Zones {
			covered[z], known = true, true
		}
		if e.items[g.Status.NodeID] != nil {
			taken = append(taken, fmt.Sprintf("%d (%s)", g.Status.NodeID, g.Name))
		}
	}
	var bare []string
	for _, it := range e.listed {
		if !covered[it.home] {
			covered[it.home], bare = true, append(bare, fmt.Sprintf("%q", e.Zones[it.home]))
		}
	}
	if known && len(bare) > 0 {
		warnings = append(warnings, fmt.Sprintf("No gateway covers the zone %s. Check the spelling, or add it to the zones of the nearest gateway.", list(bare)))
	}
	if len(taken) > 0 {
		warnings = append(warnings, fmt.Sprintf("The manifest gives an item a gateway's own id: %s. Change that gateway's node_id.", list(taken)))
	}
	if len(e.Strangers) >= MaxStrangers {
		warnings = append(warnings, fmt.Sprintf("%d or more tags are not in the manifest, and further ones are ignored. Check its tag column, and whether its ids are hexadecimal.", MaxStrangers))
	}
	return warnings
}

// Row is an item with its latest reading.
type Row struct {
	Item
	LastSeen time.Time  `json:"last_seen,omitzero"`
	Vcap     mqtt.Volts `json:"vcap_v,omitzero"`
}

func (e *Engine) row(it *item) Row {
	r := Row{it.told, it.last.UTC(), it.vcap}
	r.Tag, r.Name, r.ExpectedZone, r.State = it.tag, it.name, e.Zones[it.home], States[it.rank()]
	return r
}

// Query picks items. Empty fields pick all.
type Query struct {
	// Text is a tag's id, or words that must each be in the item's name or its zone's.
	Text string
	// Zone is where they belong, or are misplaced in.
	Zone          string
	State         State
	Offset, Limit int
}

// Find returns one page of the items that match, the most urgent first, and how many match.
func (e *Engine) Find(q Query) (rows []Row, total int) {
	matches := e.matcher(q)
	var byRank [8][]*item
	for _, it := range e.listed {
		if rank := it.rank(); (q.State == "" || States[rank] == q.State) && matches(it) {
			byRank[rank] = append(byRank[rank], it)
		}
	}
	rows = []Row{}
	for _, items := range byRank {
		for _, it := range items {
			if total++; total > q.Offset && len(rows) < q.Limit {
				rows = append(rows, e.row(it))
			}
		}
	}
	return rows, total
}

func (e *Engine) matcher(q Query) func(*item) bool {
	zone, words := e.zones[zoneKey(q.Zone)], strings.Fields(strings.ToLower(q.Text))
	tag, _ := manifest.ParseTag(strings.TrimSpace(q.Text))
	zoneNames := make([]string, len(e.Zones))
	for z, name := range e.Zones {
		zoneNames[z] = strings.ToLower(name)
	}
	return func(it *item) bool {
		if q.Zone != "" && it.home != zone && (it.told.State != StateMisplaced || it.told.SeenZone != e.Zones[zone]) {
			return false
		}
		return it.tag == tag || !slices.ContainsFunc(words, func(w string) bool {
			return !strings.Contains(it.search, w) && !strings.Contains(zoneNames[it.home], w)
		})
	}
}

// Detail is all that is known of an item now.
type Detail struct {
	Row
	// Note explains a state that has no alert.
	Note      string     `json:"note,omitzero"`
	Signals   []Signal   `json:"signals"`
	Neighbors []Neighbor `json:"neighbors"`
}

// Detail reports false for a tag that is not in the manifest.
func (e *Engine) Detail(tag mqtt.Tag) (Detail, bool) {
	it := e.items[tag]
	if it == nil {
		return Detail{}, false
	}
	d := Detail{Row: e.row(it), Signals: e.signals(tag), Neighbors: e.neighbors(tag)}
	switch {
	case it.clashing(site.At(e.now)):
		d.Note = "More than one tag seems to use this id, so it cannot be placed. Give one of them another."
	case d.State == StateUnknown && it.last == 0:
		d.Note = "No gateway has heard it yet."
	case d.State == StateUnknown:
		d.Note = "The gateways that hear it are offline."
	case d.State == StateDark:
		d.Note = "It has too little light to send. It wakes by itself when the light is back."
	case d.State == StateLearning:
		d.Note = "It is heard, but not yet often enough to be placed."
	case d.State == StateUnsure && d.SeenZone == "":
		d.Note = "No gateway covers its zone, and too few other items are there to compare it with."
	case d.State == StateUnsure:
		d.Note = fmt.Sprintf("It may be in %s, but the evidence is too weak for an alert.", d.SeenZone)
	}
	return d, true
}

// Gateway is a gateway's health.
type Gateway struct {
	Name       string    `json:"gateway"`
	Online     bool      `json:"online"`
	CatchingUp bool      `json:"catching_up"`
	Zones      []string  `json:"zones"`
	LastReport time.Time `json:"last_report,omitzero"`
	// Tags is how many its last report held, and Listening the share of time that its receiver is on.
	Tags      int     `json:"tags"`
	Listening float64 `json:"listening"`
	// ClockOffset is what is added to its times.
	ClockOffset    mqtt.Seconds `json:"clock_offset_s"`
	AwaitedReports uint64       `json:"awaited_reports"`
	LostReports    uint64       `json:"lost_reports"`
	// Status and Energy are its latest messages of each kind.
	Status mqtt.Status  `json:"status"`
	Energy *mqtt.Energy `json:"energy,omitzero"`
}

// GatewayList returns the gateways, by name.
func (e *Engine) GatewayList() []Gateway {
	gateways := []Gateway{}
	for _, g := range e.Gateways {
		if !g.Retired {
			gateways = append(gateways, Gateway{
				Name: g.Name, Online: g.online(), CatchingUp: g.behind, Zones: e.zoneNames(g.Zones), LastReport: g.Reported,
				Tags: g.Tags, Listening: g.Duty, ClockOffset: mqtt.Seconds(g.Clock.Offset.Seconds()),
				AwaitedReports: g.Sequence.Open(), LostReports: g.Sequence.Lost, Status: g.Status, Energy: g.Energy,
			})
		}
	}
	slices.SortFunc(gateways, func(a, b Gateway) int { return cmp.Compare(a.Name, b.Name) })
	return gateways
}
