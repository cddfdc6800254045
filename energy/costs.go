// Package energy accounts for a harvesting radio: what each state and switch
// costs, what has been spent, and what the capacitor says was harvested.
package energy

import (
	"math"
	"time"

	"periph.io/x/conn/v3/physic"
)

// Costs is a radio's profile. The paper's symbols are in brackets.
type Costs struct {
	Receive  physic.Power // [P_r]
	Transmit physic.Power // [P_t]
	// Idle is drawn while the radio is awake and waits for its host.
	Idle physic.Power
	// Standing is drawn in every state: the sleep current, a divider, a regulator.
	Standing physic.Power

	// Airtime is the duration of one frame. [M]
	Airtime time.Duration

	Wake            physic.Energy // from sleep to receiving [C_sr]
	ReceiveToSleep  physic.Energy // [C_rs]
	TransmitToSleep physic.Energy // [C_ts]
	// BusyWake is both switches of a wake into a busy channel. The time taken to notice counts as Receive.
	BusyWake physic.Energy
	// Calibration is one calibration of the synthesizer.
	Calibration physic.Energy
}

// EZ430 returns the costs that the paper measured on an eZ430-RF2500 at -10 dBm, its MSP430 included.
// The paper has no figures for Idle and Calibration; they are the bare chip's at the board's 3.5 V.
func EZ430() Costs {
	chip := CC2500(3500*physic.MilliVolt, 0)
	return Costs{
		Receive:         64850 * physic.MicroWatt,
		Transmit:        59230 * physic.MicroWatt,
		Idle:            chip.Idle,
		Standing:        1600 * physic.NanoWatt,
		Airtime:         920 * time.Microsecond,
		Wake:            74360 * physic.NanoJoule,
		ReceiveToSleep:  13480 * physic.NanoJoule,
		TransmitToSleep: 4830 * physic.NanoJoule,
		BusyWake:        (74360 + 13480) * physic.NanoJoule,
		Calibration:     chip.Calibration,
	}
}

// CC2500 returns the bare chip's costs, from tables 4 and 28 of its datasheet.
// The currents are charged at the given voltage: the radio's supply behind a
// switching regulator, and the capacitor's behind a linear one. The transmit
// current depends on the power setting.
func CC2500(at physic.ElectricPotential, transmit physic.ElectricCurrent) Costs {
	idle, synthesizer := Draw(at, 1500*physic.MicroAmpere), Draw(at, 7400*physic.MicroAmpere)
	// The datasheet has no current for the crystal's start, so that is charged as IDLE.
	wake := Over(idle, 450*time.Microsecond) + Over(synthesizer, 88400*time.Nanosecond)
	return Costs{
		Receive:  Draw(at, 18800*physic.MicroAmpere),
		Transmit: Draw(at, transmit),
		Idle:     idle,
		// The RC oscillator stays on, for the receive timeout.
		Standing:    Draw(at, 900*physic.NanoAmpere),
		Airtime:     906 * time.Microsecond,
		Wake:        wake,
		BusyWake:    wake,
		Calibration: Over(synthesizer, 721*time.Microsecond),
	}
}

// Cycle returns the cost of waking, listening in vain, transmitting and going back to sleep. [η0]
func (c Costs) Cycle(listen time.Duration) physic.Energy {
	return c.Wake + Over(c.Receive, listen) + Over(c.Transmit, c.Airtime) + c.TransmitToSleep
}

// Draw returns the power of a current at a voltage.
func Draw(v physic.ElectricPotential, i physic.ElectricCurrent) physic.Power {
	return physic.Power(math.Round(volts(v) * float64(i)))
}

// Over returns the energy of a power held for a time.
func Over(p physic.Power, d time.Duration) physic.Energy {
	return physic.Energy(math.Round(float64(p) * d.Seconds()))
}

// Mean returns the power that spends e in d, or 0 if d is not positive.
func Mean(e physic.Energy, d time.Duration) physic.Power {
	if d <= 0 {
		return 0
	}
	return physic.Power(math.Round(float64(e) / d.Seconds()))
}

// Stored returns the energy in a capacitor.
func Stored(c physic.ElectricalCapacitance, v physic.ElectricPotential) physic.Energy {
	return physic.Energy(float64(c) / float64(physic.Farad) * volts(v) * volts(v) / 2 * float64(physic.Joule))
}

func volts(v physic.ElectricPotential) float64 { return float64(v) / float64(physic.Volt) }
