// Package adc reads a capacitor's voltage: through an MCP3008, an MCP3208, an
// ADS1115, or any converter that Linux's IIO subsystem drives.
package adc

import (
	"errors"
	"math"

	"periph.io/x/conn/v3/physic"
)

// ErrFullScale means that the input is at or above the top of the converter's range.
var ErrFullScale = errors.New("reads full scale: check the divider and the reference")

// Input is one channel of a converter. None is safe for concurrent use.
type Input interface {
	// Read converts once.
	Read() (physic.ElectricPotential, error)
	// Step returns the resolution.
	Step() physic.ElectricPotential
}

// Scaled returns an input that reads factor times as much: a divider's ratio times a calibration factor.
func Scaled(in Input, factor float64) Input { return scaled{in, factor} }

type scaled struct {
	in     Input
	factor float64
}

func (s scaled) Read() (physic.ElectricPotential, error) {
	v, err := s.in.Read()
	return s.scale(v), err
}

func (s scaled) Step() physic.ElectricPotential { return s.scale(s.in.Step()) }

func (s scaled) scale(v physic.ElectricPotential) physic.ElectricPotential {
	return physic.ElectricPotential(math.Round(float64(v) * s.factor))
}
