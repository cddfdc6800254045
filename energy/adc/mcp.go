package adc

import (
	"fmt"

	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
)

// mcpSpeed is slow, because the sampling capacitor gets only a clock and a half to charge through the divider.
const mcpSpeed = 100 * physic.KiloHertz

type mcp struct {
	name      string
	conn      spi.Conn
	bits      int
	reference physic.ElectricPotential
	w, r      [3]byte
}

// NewMCP3008 returns a single-ended channel, 0 to 7, of the 10-bit converter.
func NewMCP3008(port spi.Port, channel int, reference physic.ElectricPotential) (Input, error) {
	return newMCP("mcp3008", 10, port, channel, reference)
}

// NewMCP3208 returns a single-ended channel, 0 to 7, of the 12-bit converter.
func NewMCP3208(port spi.Port, channel int, reference physic.ElectricPotential) (Input, error) {
	return newMCP("mcp3208", 12, port, channel, reference)
}

func newMCP(chip string, bits int, port spi.Port, channel int, reference physic.ElectricPotential) (Input, error) {
	m := &mcp{name: chip + " on " + port.String(), bits: bits, reference: reference}
	if channel < 0 || channel > 7 || reference <= 0 {
		return nil, fmt.Errorf("%s: want a channel from 0 to 7 and a reference above 0, not %d and %v", m.name, channel, reference)
	}
	// A start bit, a single-ended bit and the channel, placed so that after a
	// sampling clock and a null bit the result ends with the third byte.
	request := (0b11000 | channel) << (bits + 2)
	m.w = [3]byte{byte(request >> 16), byte(request >> 8)}
	var err error
	if m.conn, err = port.Connect(mcpSpeed, spi.Mode0, 8); err != nil {
		return nil, fmt.Errorf("%s: %w", m.name, err)
	}
	return m, nil
}

func (m *mcp) Read() (physic.ElectricPotential, error) {
	if err := m.conn.Tx(m.w[:], m.r[:]); err != nil {
		return 0, fmt.Errorf("%s: %w", m.name, err)
	}
	reply, top := int(m.r[1])<<8|int(m.r[2]), 1<<m.bits-1
	switch {
	case reply>>m.bits&1 != 0:
		return 0, fmt.Errorf("%s: no null bit before the result: check the ADC's power, MISO and chip select", m.name)
	case reply&top == top:
		return 0, fmt.Errorf("%s: %w", m.name, ErrFullScale)
	}
	return m.reference * physic.ElectricPotential(reply&top) >> m.bits, nil
}

func (m *mcp) Step() physic.ElectricPotential { return m.reference >> m.bits }
