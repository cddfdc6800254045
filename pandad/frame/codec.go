package frame

import (
	"encoding/binary"
	"math"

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
	// lowestSupply is the least on which a CC2500 transmits.
	lowestSupply = 1800 * physic.MilliVolt
)

// Append adds f to dst as the radio takes it: length byte first, no CRC.
// A stock frame is only ever received, so it adds nothing.
func (d Dialect) Append(dst []byte, f *Frame) []byte {
	switch f.Kind {
	case Paper:
		return d.appendPaper(dst, f)
	case Wide:
		return appendWide(dst, f)
	}
	return dst
}

// Decode reads what the radio received: length byte first, no CRC or status.
// It takes length bytes of 17 and 18 whichever the dialect sends.
func (d Dialect) Decode(raw []byte) (Frame, error) {
	fixed := d.Length == Fixed && len(raw) == size && raw[0] == size
	if len(raw) < 2 || int(raw[0]) != len(raw)-1 && !fixed {
		return Frame{}, ErrMalformed
	}
	switch {
	case raw[1] == d.Type.Byte() && (len(raw) == size || len(raw) == size+1):
		return d.decodePaperOrStock(raw)
	case raw[1] == wideType && len(raw) == size:
		return decodeWide(raw)
	}
	return decodeStock(raw)
}

// decodePaperOrStock is for a frame with the paper's length and type. A stock
// frame has both if its destination happens to start with the type byte.
func (d Dialect) decodePaperOrStock(raw []byte) (Frame, error) {
	paper := d.readPaper(raw)
	possible := paper.ID != 0 && paper.Voltage <= highestVoltage
	likely := possible && (paper.Voltage == 0 || paper.Voltage >= lowestSupply)
	stock, err := decodeStock(raw)
	switch {
	case err == nil && !likely:
		return stock, nil
	case err == nil, !possible, !likely && len(raw) > size && fromEndDevice(raw):
		return Frame{}, ErrMalformed
	}
	return paper, nil
}

func (d Dialect) appendPaper(dst []byte, f *Frame) []byte {
	length := byte(size)
	if d.Length == Length17 {
		length--
	}
	dst = append(append(dst, length, d.Type.Byte()), f.Table[:]...)
	dst = binary.LittleEndian.AppendUint16(dst, d.ordered(steps(f.Voltage, d.step(), highestVoltage)))
	dst = binary.LittleEndian.AppendUint16(dst, d.ordered(f.Debug))
	dst = append(dst, f.Counter, byte(f.ID))
	if d.Length == Length18 {
		dst = append(dst, 0)
	}
	return dst
}

func (d Dialect) readPaper(raw []byte) Frame {
	return Frame{
		Kind:    Paper,
		Table:   [10]uint8(raw[2:12]),
		Voltage: physic.ElectricPotential(d.ordered(binary.LittleEndian.Uint16(raw[12:]))) * d.step(),
		Debug:   d.ordered(binary.LittleEndian.Uint16(raw[14:])),
		Counter: raw[16],
		ID:      ID(raw[17]),
	}
}

func appendWide(dst []byte, f *Frame) []byte {
	dst = appendID(append(dst, size-1, wideType), f.ID)
	dst = binary.LittleEndian.AppendUint16(dst, uint16(f.Boot)<<12|steps(f.Voltage, wideStep, wideTop*wideStep))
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

// steps rounds v to the nearest step that is within top and within 16 bits.
func steps(v, step, top physic.ElectricPotential) uint16 {
	return uint16(min((min(max(v, 0), top)+step/2)/step, top/step, math.MaxUint16))
}

func appendID(dst []byte, id ID) []byte { return append(dst, byte(id), byte(id>>8), byte(id>>16)) }

func readID(b []byte) ID { return ID(b[0]) | ID(b[1])<<8 | ID(b[2])<<16 }
