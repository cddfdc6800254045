package alerts

import (
	"time"

	"github.com/panda-gateway/panda/internal/inventory/locate"
	"github.com/panda-gateway/panda/internal/inventory/silence"
	"github.com/panda-gateway/panda/internal/inventory/site"
	"github.com/panda-gateway/panda/mqtt"
)

const (
	// clashLasts is how long after two nodes shared its id that a tag's levels are distrusted.
	clashLasts = 10 * time.Minute
	// revisePeriod keeps the seen zone from flickering between two that fit alike.
	revisePeriod = 5 * time.Minute
	// voltagesPerSecond caps how fast a large site's history grows.
	voltagesPerSecond = 10
)

type item struct {
	tag          mqtt.Tag
	name, search string
	home         site.Zone
	// told is its state as last published.
	told Item
	// These are as of the last Tick.
	last site.Time
	vcap mqtt.Volts

	clash, sampled, revised, moved site.Time
}

func (it *item) clashing(now site.Time) bool { return it.clash != 0 && now.Sub(it.clash) < clashLasts }

func (e *Engine) judgeItem(it *item) {
	now := site.At(e.now)
	v, f := e.Locator.Verdict(it.tag), e.Watch.Judge(it.tag, now, e.rules, e.up)
	it.last, it.vcap = f.Last, f.Vcap
	e.sample(it, &f)
	if it.clashing(now) && v.State != locate.Learning && e.open[subject{kind: Misplaced, tag: it.tag}] == nil {
		v = locate.Verdict{State: locate.Blind}
	}
	misplaced, missing, low := e.judgeMisplaced(it, v), e.judgeMissing(it, &f), e.judgeEnergy(it, &f)

	next := Item{Tag: it.tag, Name: it.name, ExpectedZone: e.Zones[it.home], SeenZone: e.Zones[v.Zone], Since: it.told.Since}
	next.State = stateOf(v, &f)
	if low != nil {
		next.Alert = low.ID
	}
	if misplaced != nil {
		next.State, next.Alert, next.SeenZone = StateMisplaced, misplaced.ID, misplaced.SeenZone
	}
	if missing != nil {
		next.State, next.Alert = StateMissing, missing.ID
	}
	// A tag on the edge of doubt would otherwise change its topic with every report.
	wavering := placed(next.State) && placed(it.told.State) && now.Sub(it.revised) < revisePeriod && v.Moved == it.moved
	if wavering && next.ExpectedZone == it.told.ExpectedZone {
		next.State, next.SeenZone = it.told.State, it.told.SeenZone
	}
	if next == it.told {
		return
	}
	if next.State != it.told.State {
		next.Since = e.now
	}
	it.told, it.revised, it.moved = next, now, v.Moved
	e.changes.Items = append(e.changes.Items, next)
}

func placed(s State) bool { return s == StateHome || s == StateUnsure }

// stateOf gives the state of an item that has no alert.
func stateOf(v locate.Verdict, f *silence.Finding) State {
	switch {
	case f.Last == 0 || f.Cut:
		return StateUnknown
	case f.Dark:
		return StateDark
	case v.State == locate.Learning:
		return StateLearning
	case v.State == locate.Home:
		return StateHome
	}
	return StateUnsure
}

func (e *Engine) sample(it *item, f *silence.Finding) {
	period := max(time.Minute, time.Duration(len(e.listed))*time.Second/voltagesPerSecond)
	if f.Vcap != 0 && f.Read.Sub(it.sampled) >= period {
		it.sampled = f.Read
		e.changes.Voltages = append(e.changes.Voltages, Voltage{it.tag, f.Read.UTC(), f.Vcap})
	}
}

func (e *Engine) alertFor(it *item, kind Kind, seen site.Zone, why Evidence) Alert {
	return Alert{Kind: kind, Tag: it.tag, Item: it.name, ExpectedZone: e.Zones[it.home], SeenZone: e.Zones[seen], Evidence: why}
}

// current returns an item's open alert of a kind, brought up to date with the manifest's names.
func (e *Engine) current(it *item, kind Kind) *Alert {
	a := e.open[subject{kind: kind, tag: it.tag}]
	if a != nil && (a.Item != it.name || a.ExpectedZone != e.Zones[it.home]) {
		if kind == Misplaced && e.zone(a.ExpectedZone) != it.home {
			e.clear(a, "The manifest now puts it in "+e.Zones[it.home]+".")
			return nil
		}
		a.Item, a.ExpectedZone = it.name, e.Zones[it.home]
		e.changes.Revised = append(e.changes.Revised, *a)
	}
	return a
}

// judgeMisplaced and its like return the alert that is open afterwards.
func (e *Engine) judgeMisplaced(it *item, v locate.Verdict) *Alert {
	a, away := e.current(it, Misplaced), v.State == locate.Away
	if a == nil && !away || e.catchingUp(it.tag) {
		return a
	}
	switch {
	case a == nil:
		e.raise(e.alertFor(it, Misplaced, v.Zone, e.whyMisplaced(it, v)))
	case v.State == locate.Home:
		e.clear(a, "It is back in "+e.Zones[it.home]+".")
	case !away && v.State != locate.Learning:
		e.clear(a, "It may be in "+e.Zones[it.home]+": the evidence against that has faded.")
	case away && a.SeenZone != e.Zones[v.Zone] && (v.Moved != it.moved || site.At(e.now).Sub(it.revised) >= revisePeriod):
		a.SeenZone, a.Evidence = e.Zones[v.Zone], e.whyMisplaced(it, v)
		it.revised, it.moved = site.At(e.now), v.Moved
		e.changes.Revised = append(e.changes.Revised, *a)
	}
	return e.open[subject{kind: Misplaced, tag: it.tag}]
}

func (e *Engine) judgeMissing(it *item, f *silence.Finding) *Alert {
	switch a := e.current(it, Missing); {
	case a == nil && f.Missing && !e.catchingUp(it.tag):
		e.raise(e.alertFor(it, Missing, e.Locator.Verdict(it.tag).Zone, whyMissing(f)))
	case a != nil && !f.Missing && f.Last.UTC().After(a.Evidence.LastSeen) && f.Quiet < e.rules.Least:
		e.clear(a, "It was heard again.")
	default:
		return a
	}
	return e.open[subject{kind: Missing, tag: it.tag}]
}

func (e *Engine) judgeEnergy(it *item, f *silence.Finding) *Alert {
	switch a := e.current(it, LowEnergy); {
	case a == nil && f.Starved && !e.catchingUp(it.tag):
		e.raise(e.alertFor(it, LowEnergy, e.Locator.Verdict(it.tag).Zone, whyLowEnergy(f)))
	case a != nil && f.Fed:
		e.clear(a, "It has energy again.")
	default:
		return a
	}
	return e.open[subject{kind: LowEnergy, tag: it.tag}]
}
