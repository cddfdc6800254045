package energy

import (
	"math"
	"time"

	"periph.io/x/conn/v3/physic"
)

const (
	// buckets is how many means of readings a Gauge keeps.
	buckets = 64
	// resolution is the power at which one ADC step just fills the window.
	resolution = 2500 * physic.NanoWatt
)

// Gauge estimates harvested power: whatever was neither spent nor missing from
// the capacitor. It fits a line to stored plus spent energy, over a window that
// is long against one step of the ADC. Light that a full capacitor turns away is not seen.
type Gauge struct {
	size   physic.ElectricalCapacitance
	step   float64 // joules
	window time.Duration

	ring   [buckets]bucket
	newest int
	opened time.Duration // when the newest bucket got its first reading
}

// bucket holds sums, in seconds and joules.
type bucket struct{ n, t, stored, spent float64 }

// Estimate is a Gauge's result.
type Estimate struct {
	// Harvest is never negative. Uncertainty is its standard error, which assumes that the costs are right.
	Harvest, Uncertainty physic.Power
	// Net is the rate at which the stored energy grows.
	Net physic.Power
}

// NewGauge returns a gauge for a capacitor that is read in the given steps, near the given voltage.
func NewGauge(size physic.ElectricalCapacitance, near, step physic.ElectricPotential) *Gauge {
	joules := float64(Stored(size, near+step)-Stored(size, near)) / float64(physic.Joule)
	seconds := joules / (float64(resolution) / float64(physic.Watt))
	return &Gauge{size: size, step: joules, window: time.Duration(min(max(seconds, 60), 3600) * float64(time.Second))}
}

// Add records a reading, with the ledger's elapsed time and total.
func (g *Gauge) Add(at time.Duration, v physic.ElectricPotential, spent physic.Energy) {
	if at-g.opened > g.window {
		g.ring = [buckets]bucket{}
	}
	if at-g.opened >= g.window/buckets || g.ring[g.newest].n == 0 {
		g.newest, g.opened = (g.newest+1)%buckets, at
		g.ring[g.newest] = bucket{}
	}
	b := &g.ring[g.newest]
	b.n++
	b.t += at.Seconds()
	b.stored += float64(Stored(g.size, v)) / float64(physic.Joule)
	b.spent += float64(spent) / float64(physic.Joule)
}

// Estimate returns false until there are readings from three different times.
func (g *Gauge) Estimate() (Estimate, bool) {
	var means []bucket
	var centre bucket
	first, last := math.Inf(1), math.Inf(-1)
	for _, b := range g.ring {
		if b.n > 0 {
			m := bucket{1, b.t / b.n, b.stored / b.n, b.spent / b.n}
			means = append(means, m)
			centre = bucket{centre.n + 1, centre.t + m.t, centre.stored + m.stored, centre.spent + m.spent}
			first, last = min(first, m.t), max(last, m.t)
		}
	}
	if len(means) < 3 {
		return Estimate{}, false
	}
	var tt, tStored, tTotal, totalTotal float64
	for _, m := range means {
		t, stored := m.t-centre.t/centre.n, m.stored-centre.stored/centre.n
		total := stored + m.spent - centre.spent/centre.n
		tt, tStored, tTotal, totalTotal = tt+t*t, tStored+t*stored, tTotal+t*total, totalTotal+total*total
	}
	slope := tTotal / tt
	scatter := math.Sqrt(max(0, totalTotal-slope*tTotal) / (centre.n - 2) / tt)
	// Rounding does not average out while the voltage stays within one step, so it is counted at both ends.
	rounding := g.step / math.Sqrt(6) / (last - first)
	watts := func(w float64) physic.Power { return physic.Power(w * float64(physic.Watt)) }
	return Estimate{Harvest: watts(max(slope, 0)), Uncertainty: watts(math.Hypot(scatter, rounding)), Net: watts(tStored / tt)}, true
}

// TimeTo returns how long the capacitor takes from v down to cutoff at the
// present drain, or false if it is not clearly draining.
func (g *Gauge) TimeTo(e Estimate, v, cutoff physic.ElectricPotential) (time.Duration, bool) {
	if v <= cutoff {
		return 0, true
	}
	if -e.Net <= 2*e.Uncertainty {
		return 0, false
	}
	const decade = 10 * 365 * 24 * 3600
	seconds := float64(Stored(g.size, v)-Stored(g.size, cutoff)) / float64(-e.Net)
	return time.Duration(min(seconds, decade) * float64(time.Second)), true
}
