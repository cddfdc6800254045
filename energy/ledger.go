package energy

import (
	"time"

	"periph.io/x/conn/v3/physic"
)

// Ledger records what a radio did: how long it was in each state, and how often
// it made each switch. It holds no energies, so rounding never adds up.
type Ledger struct {
	// Elapsed is all the time on record, asleep or not.
	Elapsed                 time.Duration
	Idle, Receive, Transmit time.Duration

	Wakes, ReceiveToSleeps, TransmitToSleeps int64
	// BusyWakes are not among the Wakes or the ReceiveToSleeps.
	BusyWakes    int64
	Calibrations int64
}

// Bill is a ledger with the prices filled in.
type Bill struct {
	Standing, Idle, Receive, Transmit                            physic.Energy
	Wake, ReceiveToSleep, TransmitToSleep, BusyWake, Calibration physic.Energy
}

// Bill charges each state by its duration and each switch by its cost.
func (l Ledger) Bill(c Costs) Bill {
	return Bill{
		Standing:        Over(c.Standing, l.Elapsed),
		Idle:            Over(c.Idle, l.Idle),
		Receive:         Over(c.Receive, l.Receive),
		Transmit:        Over(c.Transmit, l.Transmit),
		Wake:            c.Wake * physic.Energy(l.Wakes),
		ReceiveToSleep:  c.ReceiveToSleep * physic.Energy(l.ReceiveToSleeps),
		TransmitToSleep: c.TransmitToSleep * physic.Energy(l.TransmitToSleeps),
		BusyWake:        c.BusyWake * physic.Energy(l.BusyWakes),
		Calibration:     c.Calibration * physic.Energy(l.Calibrations),
	}
}

// Total is everything that was spent.
func (b Bill) Total() physic.Energy {
	return b.Standing + b.Idle + b.Receive + b.Transmit +
		b.Wake + b.ReceiveToSleep + b.TransmitToSleep + b.BusyWake + b.Calibration
}
