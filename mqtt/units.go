package mqtt

import (
	"math"
	"strconv"
)

// Tag is a node's id on the air.
type Tag uint32

// The units of payload fields. Each is written with no more decimals than can
// mean anything, which keeps messages small.
type (
	// Volts is a voltage.
	Volts float64
	// DBm is a signal level.
	DBm float64
	// Celsius is a temperature.
	Celsius float64
	// Seconds is a duration.
	Seconds float64
	// Milliseconds is a short duration.
	Milliseconds float64
	// Milliwatts is a power.
	Milliwatts float64
	// Millijoules is an energy.
	Millijoules float64
)

// MarshalJSON rounds to a millivolt.
func (v Volts) MarshalJSON() ([]byte, error) { return rounded(float64(v), 1e3) }

// MarshalJSON rounds to a tenth of a decibel.
func (v DBm) MarshalJSON() ([]byte, error) { return rounded(float64(v), 1e1) }

// MarshalJSON rounds to a tenth of a degree.
func (v Celsius) MarshalJSON() ([]byte, error) { return rounded(float64(v), 1e1) }

// MarshalJSON rounds to a microsecond.
func (v Seconds) MarshalJSON() ([]byte, error) { return rounded(float64(v), 1e6) }

// MarshalJSON rounds to a microsecond.
func (v Milliseconds) MarshalJSON() ([]byte, error) { return rounded(float64(v), 1e3) }

// MarshalJSON rounds to ten nanowatts.
func (v Milliwatts) MarshalJSON() ([]byte, error) { return rounded(float64(v), 1e5) }

// MarshalJSON rounds to a tenth of a microjoule.
func (v Millijoules) MarshalJSON() ([]byte, error) { return rounded(float64(v), 1e4) }

func rounded(v, stepsPerUnit float64) ([]byte, error) {
	return strconv.AppendFloat(nil, math.Round(v*stepsPerUnit)/stepsPerUnit, 'f', -1, 64), nil
}
