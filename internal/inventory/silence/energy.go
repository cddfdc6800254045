package silence

import (
	"math"
	"time"

	costs "github.com/panda-gateway/panda/energy"
	"github.com/panda-gateway/panda/internal/inventory/site"
	"github.com/panda-gateway/panda/mqtt"
	"github.com/panda-gateway/panda/pandad"
	"periph.io/x/conn/v3/physic"
)

// milliwatts is what a tag spends, which in steady light is what it harvests.
type milliwatts float32

// Tags are taken to be the paper's. One that sends faster or slower by a steady
// factor is judged as well, since each link learns its own share of the chances.
const (
	budget milliwatts = 0.15
	// cycleEnergy is what one frame costs, in millijoules.
	cycleEnergy = 0.268
	// coast is the time constant with which a 30 mF tag's spending falls in the dark.
	coast = 163 * time.Second
	// idle is twice what a tag draws asleep. It drains the capacitor below the cutoff, down to empty at mostDebt millijoules.
	idle     milliwatts = 0.0032
	mostDebt float32    = 200
	// A tag that spends less than drained is at its cutoff, and a zone whose tags spend lit has light to spare.
	drained milliwatts = 0.025
	lit     milliwatts = 0.08
)

var (
	cutoff  = volts(pandad.PaperVoltages().Cutoff)
	nominal = volts(pandad.PaperVoltages().Nominal)
	full    = volts(pandad.PaperVoltages().Full)
	floor   = milliwatts(float64(pandad.Floor) / float64(physic.MilliWatt))
	law     = mustLaw()
)

func volts(v physic.ElectricPotential) mqtt.Volts {
	return mqtt.Volts(float64(v) / float64(physic.Volt))
}

// spending applies the sleep law. A tag that sends no voltage has a battery, and spends steadily.
func spending(v mqtt.Volts) milliwatts {
	if v == 0 {
		return budget
	}
	return milliwatts(float64(law.Power(physic.ElectricPotential(float64(v)*float64(physic.Volt)))) / float64(physic.MilliWatt))
}

func mustLaw() pandad.Law {
	l, err := pandad.NewLaw(costs.EZ430(), 150*physic.MicroWatt, pandad.PaperVoltages(), 2*time.Millisecond)
	if err != nil {
		panic(err) // the arguments are constants
	}
	return l
}

// light is what a zone's tags have lately been spending.
type light struct {
	Power milliwatts
	At    site.Time
	// Gap is the usual time between two readings from the zone.
	Gap time.Duration
}

const longestGap = 20 * time.Minute

func (z *light) witness(p milliwatts, at site.Time) {
	gap := min(max(at.Sub(z.At), 0), longestGap)
	if z.At == 0 {
		z.Power = p
	}
	z.Gap += (gap - z.Gap) / 16
	// Many readings at once are averaged, and one after a long wait stands almost alone.
	z.Power += (p - z.Power) * milliwatts(max(0.05, 0.7*-math.Expm1(-gap.Seconds()/coast.Seconds())))
	z.At = max(z.At, at)
}

// power fades once readings stop, since that is all that darkness looks like from a gateway.
func (z *light) power(at site.Time) milliwatts {
	return fade(z.Power, at.Sub(z.At), max(coast, 2*z.Gap))
}

func (z *light) voltage() mqtt.Volts {
	if z.At == 0 {
		return 0
	}
	return min(full, cutoff+(nominal-cutoff)*mqtt.Volts((z.Power-floor)/(budget-floor)))
}

func fade(p milliwatts, after, constant time.Duration) milliwatts {
	if after <= constant/8 {
		return p
	}
	return p * milliwatts(math.Exp(-after.Seconds()/constant.Seconds()))
}

// energy is what is known of one tag's capacitor.
type energy struct {
	// Vcap and Power are as read At.
	Vcap  mqtt.Volts
	Power milliwatts
	At    site.Time
	// Share is Power over the zone's at that reading, and Usual the same over many readings in the light.
	Share, Usual float32
	// Debt is the millijoules that it must harvest to be above the cutoff again.
	Debt float32
	// Starving is for how long it has been drained in a lit zone.
	Starving time.Duration
	// Shaded means that it drained while its zone was lit, so that the zone's light says nothing of it.
	Shaded bool
}

func (e *energy) read(v mqtt.Volts, at site.Time, zone milliwatts) {
	e.Vcap, e.Power, e.At, e.Debt = v, spending(v), at, 0
	e.Share = float32(min(1, e.Power/max(zone, floor)))
	if e.Usual == 0 {
		e.Usual = min(e.Share, 0.5)
	}
	switch {
	case e.Power >= drained:
		e.Shaded, e.Starving = false, 0
		if zone >= lit {
			e.Usual += (e.Share - e.Usual) / 8
		}
	case zone >= lit:
		e.Shaded = true
	}
}

func (e *energy) fed() bool { return e.At != 0 && e.Power >= 2*drained }

// harvest is a cautious guess at what the tag gets of its zone's light.
func (e *energy) harvest(zone milliwatts) milliwatts {
	switch {
	case zone < drained || e.Shaded:
		return 0
	case e.At == 0:
		return zone / 2
	case e.Power < drained:
		// It was last heard at dusk, when shares mean nothing.
		return zone * milliwatts(e.Usual)
	}
	return zone * milliwatts(min(e.Share, e.Usual))
}

// pass lets time go by in which the tag may not have been heard.
func (e *energy) pass(d time.Duration, zone milliwatts) {
	// A gap in the reports is taken to have been dark.
	bright := min(d, longestGap)
	e.Debt += float32(float64(idle)*d.Seconds() - float64(e.harvest(zone)/2)*bright.Seconds())
	e.Debt = min(max(e.Debt, 0), mostDebt)
	switch {
	case e.Shaded && zone >= lit:
		e.Starving += bright
	case zone < drained && e.Starving < longestGap:
		// It was only the first to run down at dusk.
		e.Shaded, e.Starving = false, 0
	}
}

// rate returns how many frames a second the tag should be sending: on what it
// had stored when it was last heard, or on its zone's light, whichever is more.
func (e *energy) rate(at site.Time, zone milliwatts) float64 {
	p := e.Power
	if e.Vcap != 0 {
		p = fade(p, at.Sub(e.At), coast)
	}
	if p < drained {
		p = 0
	}
	if e.Debt == 0 {
		p = max(p, e.harvest(zone))
	}
	return float64(p) / cycleEnergy
}
