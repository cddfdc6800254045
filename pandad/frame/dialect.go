package frame

import (
	"cmp"
	"math/bits"

	"periph.io/x/conn/v3/physic"
)

// Dialect is a reading of the paper's frame, which leaves details open.
// The zero value is length byte 17, type 1 and little-endian millivolts.
// The wide and stock frames have no dialects.
type Dialect struct {
	Length    Length
	Type      Type
	BigEndian bool
	// Step is what one count of the voltage field is worth at the capacitor. Zero means a millivolt.
	Step physic.ElectricPotential
}

// Length is a reading of the paper's "18 bytes".
type Length uint8

// The readings.
const (
	// Length17 is 18 bytes with the length byte, which does not count itself.
	Length17 Length = iota
	// Length18 has a length byte of 18, so one spare byte follows the id.
	Length18
	// Fixed is 18 bytes in the radio's fixed-length mode, of which the first says 18.
	Fixed
)

func (l Length) String() string { return [...]string{"17", "18", "fixed"}[l] }

// Type is the byte that marks a paper frame. Its zero value is type 1.
type Type struct{ fromDefault byte }

// TypeOf returns the Type that is sent as b. The wide frame's, 0x57, hides wide frames.
func TypeOf(b byte) Type { return Type{b ^ paperType} }

// Byte returns what is sent.
func (t Type) Byte() byte { return t.fromDefault ^ paperType }

func (d Dialect) step() physic.ElectricPotential { return cmp.Or(d.Step, physic.MilliVolt) }

// ordered converts between the dialect's byte order and little-endian, either way.
func (d Dialect) ordered(v uint16) uint16 {
	if d.BigEndian {
		return bits.ReverseBytes16(v)
	}
	return v
}
