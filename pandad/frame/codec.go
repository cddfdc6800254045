package frame

import (
	"encoding/binary"

	"periph.io/x/conn/v3/physic"
)

const (
	// size is the length of both frames, the length byte included.
	size = 18

	paperType = 0x01
	wideType  = 0x57

	// wideStep and wideTop fit the wide frame's voltage into 12 bits.
	wideStep = 2 * physic.MilliVolt
	wideTop  = 0x0FFF
	// highestVoltage is beyond any storage capacitor. A paper frame that claims more is in another dialect.
	highestVoltage = 10 * physic.Volt
)

// Dialect is a reading of the paper's frame, which leaves details open.
// The zero value is length byte 17, type 1 and little-endian millivolts.
type Dialect struct{}

// Append adds f to dst as the radio takes it: length byte first, no CRC.
func (d Dialect) Append(dst []byte, f *Frame) []byte {
	if f.Kind == Wide {
		return appendWide(dst, f)
	}
	dst = append(append(dst, size-1, paperType), f.Table[:]...)
	dst = binary.LittleEndian.AppendUint16(dst, steps(min(f.Voltage, highestVoltage), physic.MilliVolt))
	dst = binary.LittleEndian.AppendUint16(dst, f.Debug)
	return append(dst, f.Counter, byte(f.ID))
}

// Decode reads what the radio received: length byte first, no CRC or status.
func (d Dialect) Decode(raw []byte) (Frame, error) {
	if len(raw) < 2 || int(raw[0]) != len(raw)-1 {
		return Frame{}, ErrMalformed
	}
	switch {
	// The paper's "18 bytes" may or may not count the length byte.
	case raw[1] == paperType && (len(raw) == size || len(raw) == size+1):
		return decodePaper(raw)
	case raw[1] == wideType && len(raw) == size:
		return decodeWide(raw)
	}
	return Frame{}, ErrForeign
}

func decodePaper(raw []byte) (Frame, error) {
	f := Frame{
		Kind:    Paper,
		Table:   [10]uint8(raw[2:12]),
		Voltage: physic.ElectricPotential(binary.LittleEndian.Uint16(raw[12:])) * physic.MilliVolt,
		Debug:   binary.LittleEndian.Uint16(raw[14:]),
		Counter: raw[16],
		ID:      ID(raw[17]),
	}
	if f.ID == 0 || f.Voltage > highestVoltage {
		return Frame{}, ErrMalformed
	}
	return f, nil
}

func appendWide(dst []byte, f *Frame) []byte {
	dst = appendID(append(dst, size-1, wideType), f.ID)
	dst = binary.LittleEndian.AppendUint16(dst, uint16(f.Boot)<<12|steps(min(f.Voltage, wideTop*wideStep), wideStep))
	dst = append(dst, f.Counter, f.Found)
	for _, id := range f.Recent {
		dst = appendID(dst, id)
	}
	return dst
}

func decodeWide(raw []byte) (Frame, error) {
	packed := binary.LittleEndian.Uint16(raw[5:])
	f := Frame{
		Kind:    Wide,
		ID:      readID(raw[2:]),
		Voltage: physic.ElectricPotential(packed&wideTop) * wideStep,
		Boot:    uint8(packed >> 12),
		Counter: raw[7],
		Found:   raw[8],
		Recent:  [3]ID{readID(raw[9:]), readID(raw[12:]), readID(raw[15:])},
	}
	if f.ID <= MaxPaperID {
		return Frame{}, ErrMalformed
	}
	return f, nil
}

func steps(v, step physic.ElectricPotential) uint16 { return uint16((max(v, 0) + step/2) / step) }

func appendID(dst []byte, id ID) []byte { return append(dst, byte(id), byte(id>>8), byte(id>>16)) }

func readID(b []byte) ID { return ID(b[0]) | ID(b[1])<<8 | ID(b[2])<<16 }
