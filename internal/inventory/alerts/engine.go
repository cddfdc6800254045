// Package alerts turns a site's reports into its items' states and alerts.
//
// The Engine does no I/O and reads no clock, so the service, a replay and a
// simulation all run the same code. Apply only gathers evidence and Tick alone
// decides, so that stored messages can be applied again after a crash without
// raising anything twice.
package alerts

import (
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/panda-gateway/panda/internal/inventory/locate"
	"github.com/panda-gateway/panda/internal/inventory/manifest"
	"github.com/panda-gateway/panda/internal/inventory/silence"
	"github.com/panda-gateway/panda/internal/inventory/site"
	"github.com/panda-gateway/panda/mqtt"
)

// The limits of a site.
const (
	MaxGateways  = 2000
	MaxStrangers = 1000
	maxZones     = 200_000
)

// Settings tunes the rules. Zero fields take the defaults in their tags. Commands embed it as flags.
type Settings struct {
	MissingAfter       time.Duration `default:"2m" help:"Shortest silence that can mean missing. A tag that is seldom heard gets longer."`
	MissingFalseAlarms float64       `default:"0.01" help:"False missing alerts to allow, for each tag in a year."`
	LowEnergyAfter     time.Duration `default:"30m" help:"How long a tag must lack energy while its zone is lit."`
	OfflineAfter       time.Duration `default:"1m" help:"How long a gateway must be away."`
	TrustClocks        bool          `help:"Take gateways' times as they are, as for a simulation that runs faster than real time."`
}

// Validate is called by kong.
func (s Settings) Validate() error {
	if s.MissingAfter < 0 || s.LowEnergyAfter < 0 || s.OfflineAfter < 0 {
		return errors.New("--missing-after, --low-energy-after and --offline-after cannot be negative")
	}
	if !(s.MissingFalseAlarms >= 0 && s.MissingFalseAlarms <= 365) {
		return errors.New("--missing-false-alarms must be between 0 and 365 a year")
	}
	return nil
}

// memory is what the engine has learnt from reports, and what Save writes.
// Alerts and items' states are not in it: they are stored as they change.
type memory struct {
	Locator   *locate.Locator
	Watch     *silence.Watch
	Gateways  []*gateway
	Zones     []string // by site.Zone
	Strangers map[mqtt.Tag]*stranger
	// Latest is the time of the latest report.
	Latest time.Time
}

// Engine is one site. Methods that only read may run at the same time as each other, but not as the rest.
type Engine struct {
	memory
	rules        silence.Rules
	offlineAfter time.Duration
	trustClocks  bool

	items    map[mqtt.Tag]*item
	listed   []*item // in the manifest's order
	gateways map[string]*gateway
	zones    map[string]site.Zone // by zoneKey
	open     map[subject]*Alert
	lastID   int64

	// connected is since when the broker has been within reach, and zero while it is not.
	connected time.Time
	now       time.Time // the site's, at the last Tick
	counts    Counts
	changes   Changes
}

// Counts are of messages, since the engine was made.
type Counts struct {
	Messages, Readings, Duplicates, Refused uint64
}

// New returns an engine with no items.
func New(s Settings) *Engine {
	e := &Engine{
		rules: silence.Rules{
			FalseAlarms: cmp.Or(s.MissingFalseAlarms, 0.01), Least: cmp.Or(s.MissingAfter, 2*time.Minute),
			Starved: cmp.Or(s.LowEnergyAfter, 30*time.Minute),
		},
		offlineAfter: cmp.Or(s.OfflineAfter, time.Minute), trustClocks: s.TrustClocks,
		items: map[mqtt.Tag]*item{}, open: map[subject]*Alert{},
	}
	e.adopt(blank())
	return e
}

func blank() memory {
	return memory{Locator: locate.New(), Watch: silence.New(), Zones: []string{""}, Strangers: map[mqtt.Tag]*stranger{}}
}

func (e *Engine) adopt(m memory) {
	e.memory, e.gateways, e.zones = m, map[string]*gateway{}, map[string]site.Zone{}
	for _, g := range m.Gateways {
		e.gateways[g.Name] = g
	}
	for z, name := range m.Zones {
		e.zones[zoneKey(name)] = site.Zone(z)
	}
}

// memoryVersion changes when a saved field changes its meaning.
const memoryVersion = 1

// Save writes what the engine has learnt. It only reads the engine.
func (e *Engine) Save(w io.Writer) error {
	// A tag at a time, since gob builds each value in memory before it writes.
	out, m := gob.NewEncoder(w), e.memory
	m.Locator, m.Watch = &locate.Locator{Gateways: m.Locator.Gateways}, &silence.Watch{Gateways: m.Watch.Gateways, Zones: m.Watch.Zones}
	return errors.Join(out.Encode(memoryVersion), out.Encode(m), saveMap(out, e.Locator.Tracks), saveMap(out, e.Watch.Tags))
}

func saveMap[V any](out *gob.Encoder, all map[mqtt.Tag]*V) error {
	part := map[mqtt.Tag]*V{}
	for tag, v := range all {
		if part[tag] = v; len(part) == 256 {
			if err := out.Encode(part); err != nil {
				return err
			}
			clear(part)
		}
	}
	// An empty part ends the map.
	if len(part) > 0 {
		if err := out.Encode(part); err != nil {
			return err
		}
	}
	return out.Encode(map[mqtt.Tag]*V{})
}

func loadMap[V any](in *gob.Decoder, all map[mqtt.Tag]*V) error {
	for {
		before := len(all)
		if err := in.Decode(&all); err != nil || len(all) == before {
			return err
		}
	}
}

// Load reads what Save wrote, into a new engine. After an error the engine is as it was.
func (e *Engine) Load(r io.Reader) error {
	in, m := gob.NewDecoder(r), blank()
	var version int
	if err := in.Decode(&version); err != nil {
		return err
	}
	if version != memoryVersion {
		return fmt.Errorf("saved in format %d, and this version reads %d", version, memoryVersion)
	}
	if err := errors.Join(in.Decode(&m), loadMap(in, m.Locator.Tracks), loadMap(in, m.Watch.Tags)); err != nil {
		return err
	}
	e.adopt(m)
	return nil
}

// Recall takes back the items' states and open alerts that were stored. Call it after Load and before SetManifest.
func (e *Engine) Recall(items []Item, open []Alert) {
	for _, told := range items {
		e.items[told.Tag] = &item{told: told}
	}
	for _, a := range open {
		e.open[subject{a.Kind, a.Tag, a.Gateway}] = &a
	}
}

// Resume makes the evidence agree with the recalled alerts. Call it once stored messages have been applied again.
func (e *Engine) Resume() {
	for _, a := range e.open {
		if it := e.items[a.Tag]; a.Kind == Misplaced && it != nil && it.home == e.zone(a.ExpectedZone) {
			e.Locator.Resume(a.Tag, e.zone(a.SeenZone))
		}
	}
	// The history that those messages made is stored already.
	e.counts, e.changes.Energies = Counts{}, nil
}

// zoneKey lets "Aisle 4" in a manifest be "aisle-4" in a gateway's configuration.
func zoneKey(name string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return strings.ContainsRune(" \t\u00a0-_", r) }), " ")
}

func (e *Engine) zone(name string) site.Zone {
	key := zoneKey(name)
	if key == "" {
		key = name
	}
	z, known := e.zones[key]
	if !known && len(e.Zones) < maxZones {
		z = site.Zone(len(e.Zones))
		e.zones[key], e.Zones = z, append(e.Zones, name)
	}
	return z
}

// SetManifest replaces the list of items. The next Tick reports what that changes.
func (e *Engine) SetManifest(items []manifest.Item) {
	old := e.items
	e.items, e.listed = make(map[mqtt.Tag]*item, len(items)), make([]*item, 0, len(items))
	// Backwards, so that a zone is shown as the manifest first spells it.
	for _, m := range slices.Backward(items) {
		if z := e.zone(m.Zone); z != site.Nowhere {
			e.Zones[z] = m.Zone
		}
	}
	for _, m := range items {
		it := cmp.Or(old[m.Tag], &item{})
		delete(old, m.Tag)
		delete(e.Strangers, m.Tag)
		it.tag, it.name, it.home, it.search = m.Tag, m.Name, e.zone(m.Zone), strings.ToLower(m.Name)
		e.items[m.Tag], e.listed = it, append(e.listed, it)
		e.Locator.SetHome(m.Tag, it.home)
		e.Watch.SetZone(m.Tag, it.home)
	}
	for tag := range old {
		e.changes.Removed = append(e.changes.Removed, tag)
	}
	slices.Sort(e.changes.Removed)
	for tag := range e.Locator.Tracks {
		if e.items[tag] == nil {
			e.Locator.Forget(tag)
			e.Watch.Forget(tag)
		}
	}
}

// Connected says since when the broker has been within reach. While it is not, pass the zero time: gateways are then not blamed for their silence.
func (e *Engine) Connected(since time.Time) { e.connected = since }

// siteTime is the clock, or the latest report's time if gateways run ahead of it, as simulated ones do.
func (e *Engine) siteTime(clock time.Time) time.Time {
	if e.Latest.After(clock) {
		return e.Latest
	}
	return clock.UTC()
}

// Tick raises and clears alerts by the evidence so far. Its cost grows with the number of items.
func (e *Engine) Tick(clock time.Time) { e.TickPart(clock, 0, len(e.listed)) }

// TickPart is a Tick for count items at most, and returns where the next part starts, or 0 after the last.
// Between the parts the engine may be read and its changes taken, but nothing else.
func (e *Engine) TickPart(clock time.Time, from, count int) (next int) {
	if from == 0 {
		e.now = e.siteTime(clock).Truncate(time.Millisecond)
		for _, g := range e.Gateways {
			e.judgeGateway(g, clock)
		}
		e.clearOrphans()
	}
	next = min(from+count, len(e.listed))
	for _, it := range e.listed[from:next] {
		e.judgeItem(it)
	}
	if next < len(e.listed) {
		return next
	}
	e.judgeStrangers()
	return 0
}

// Now is the site's time at the last Tick.
func (e *Engine) Now() time.Time { return e.now }

// Take returns the changes since it was last called.
func (e *Engine) Take() Changes {
	c := e.changes
	e.changes = Changes{}
	return c
}
