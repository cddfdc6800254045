// Package frame is what Panda nodes say on the air: the paper's frame, and a
// wide frame of the same length for larger fleets. It also reads what TI's stock
// eZ430 firmware says. docs/frames.md specifies all three.
package frame

import (
	"errors"

	"periph.io/x/conn/v3/physic"
)

// ID names a node. Zero names none.
type ID uint32

// The id decides which frame a node sends.
const (
	MaxPaperID ID = 255
	MaxWideID  ID = 1<<24 - 1
)

// Kind is a frame format.
type Kind uint8

// The formats.
const (
	Paper Kind = iota
	Wide
	// Stock is a SimpliciTI frame from an eZ430 end device. Its ID is the device's address.
	Stock
)

func (k Kind) String() string { return [...]string{"paper", "wide", "stock"}[k] }

// Why a frame is dropped. Decode returns these unwrapped, so that it never allocates.
var (
	ErrForeign   = errors.New("frame: not a Panda frame")
	ErrMalformed = errors.New("frame: a Panda frame with impossible content")
)

// Frame is a decoded frame of any kind.
type Frame struct {
	Kind Kind
	ID   ID
	// Voltage is the sender's capacitor. Zero means unknown.
	Voltage physic.ElectricPotential
	// Counter counts the sender's transmissions, and wraps.
	Counter uint8

	// Table is the paper's: how often the sender has found each of nodes 1 to 10. Counts wrap.
	Table [10]uint8
	// Debug is the paper's two spare bytes.
	Debug uint16

	// Boot, in a wide frame, is 4 bits that change when the sender restarts.
	Boot uint8
	// Found counts all of a wide sender's discoveries, and wraps. Recent holds the last three, newest first.
	Found  uint8
	Recent [3]ID

	// Temperature and Supply are zero except in a stock node's sensor frame.
	Temperature physic.Temperature
	Supply      physic.ElectricPotential
}

// New returns the first frame of a node, of the kind that its id calls for.
// The node keeps it up to date with Note, and by raising Counter after each transmission.
func New(id ID, boot uint8) Frame {
	if id > MaxPaperID {
		return Frame{Kind: Wide, ID: id, Boot: boot & 0x0F}
	}
	return Frame{Kind: Paper, ID: id}
}

// Note records that the frame's sender has found a neighbor, if the format has room for its id.
func (f *Frame) Note(neighbor ID) {
	switch {
	case neighbor == 0 || neighbor == f.ID:
	case f.Kind == Paper && neighbor <= ID(len(f.Table)):
		f.Table[neighbor-1]++
	case f.Kind == Wide && neighbor <= MaxWideID:
		f.Found++
		f.Recent = [3]ID{neighbor, f.Recent[0], f.Recent[1]}
	}
}
