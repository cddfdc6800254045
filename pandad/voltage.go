package pandad

import (
	"fmt"

	"periph.io/x/conn/v3/physic"
)

const (
	// lowestSupply is the least on which a CC2500 runs.
	lowestSupply = 1800 * physic.MilliVolt
	// emptyReading is about what an ADC that is not there reads.
	emptyReading = 50 * physic.MilliVolt
	// largestJump is far more than a capacitor moves between two readings.
	largestJump = 250 * physic.MilliVolt
	// steadyReadings is how many must agree after a jump before they are believed.
	steadyReadings = 4
)

// doubt remembers enough readings to tell noise from a real change.
type doubt struct {
	last    physic.ElectricPotential
	hasLast bool
	wanted  int // steady readings still to come
}

func (l *loop) readVoltage() {
	if l.Voltmeter == nil {
		return
	}
	v, err := l.Voltmeter.Read()
	if err == nil {
		err = l.doubt.check(v)
	}
	if top := l.Law.Voltages().Full * 7 / 5; err == nil && top > 0 && v > top {
		err = fmt.Errorf("the ADC reads %v, far above a full capacitor: check the divider and the reference", v)
	}
	if err == nil && v < lowestSupply && l.RadioErr == nil {
		err = fmt.Errorf("the ADC reads %v, on which the radio could not run as it does: check the ADC's wiring, channel and divider", v)
	}
	if err != nil {
		v = 0
		l.VoltageFaults++
	}
	l.Voltage, l.VoltageErr = v, err
	l.Depleted = err == nil && l.Mode.FollowsVoltage() && l.Law.Depleted(v)
}

func (d *doubt) check(v physic.ElectricPotential) error {
	if d.hasLast && max(v-d.last, d.last-v) > largestJump {
		d.wanted = steadyReadings
	}
	d.last, d.hasLast = v, true
	if d.wanted == 0 {
		return nil
	}
	d.wanted--
	return errUnsteady
}

var errUnsteady = fmt.Errorf("the ADC's readings jump by more than %v: check its input and its reference", largestJump)
