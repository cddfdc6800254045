package cc2500

import "time"

// Usage is what the chip has done since New.
type Usage struct {
	// Idle leaves out what takes a fixed time: a calibration, and the way from SLEEP to RX.
	Idle, Receive, Transmit time.Duration
	Calibrations            int64
}

// activity is what the driver believes the chip is doing.
type activity uint8

const (
	asleep activity = iota
	switching
	idle
	receiving
	transmitting
)

// meter adds up the time in each activity.
type meter struct {
	usage Usage
	doing activity
	since time.Time
	// unused means that the chip has not received since it woke.
	unused bool
}

// become notes a change at the given time, which may lie in the past if the chip made it by itself.
func (m *meter) become(next activity, at time.Time) {
	if d := at.Sub(m.since); d > 0 {
		switch m.doing {
		case idle:
			m.usage.Idle += d
		case receiving:
			m.usage.Receive += d
		case transmitting:
			m.usage.Transmit += d
		}
		m.since = at
	}
	m.doing = next
}

// switchTo notes a switch that starts at the given time and takes the chip a fixed one.
func (m *meter) switchTo(next activity, at time.Time, takes time.Duration) {
	m.become(switching, at)
	m.become(next, at.Add(takes))
}

// Usage returns the totals up to now.
func (d *Dev) Usage() Usage {
	if d.doing == receiving && d.window == 0 {
		d.become(receiving, d.clock.Now())
	}
	return d.usage
}
