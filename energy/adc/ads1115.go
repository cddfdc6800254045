package adc

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"periph.io/x/conn/v3/i2c"
	"periph.io/x/conn/v3/physic"
)

const (
	adsResult = 0
	adsConfig = 1

	// adsStart starts a conversion when written, and reads as 1 once that is done.
	adsStart = 1 << 15
	// adsSettings is a single-ended input, the 4.096 V range, single shot, 250 a second, and no comparator.
	adsSettings = 4<<12 | 1<<9 | 1<<8 | 5<<5 | 3
	adsRange    = 4096 * physic.MilliVolt
	// adsTime is nominal. The chip's clock may be 10% slow, so the done bit decides.
	adsTime  = 4 * time.Millisecond
	adsPolls = 10
)

type ads1115 struct {
	name   string
	dev    i2c.Dev
	sleep  func(time.Duration)
	config uint16
	w      [3]byte
	r      [2]byte
}

// NewADS1115 returns a single-ended channel, 0 to 3. It waits for conversions with sleep.
func NewADS1115(bus i2c.Bus, address uint16, channel int, sleep func(time.Duration)) (Input, error) {
	name := fmt.Sprintf("ads1115 at 0x%02X on %s", address, bus)
	if channel < 0 || channel > 3 {
		return nil, fmt.Errorf("%s: want a channel from 0 to 3, not %d", name, channel)
	}
	return &ads1115{name: name, dev: i2c.Dev{Bus: bus, Addr: address}, sleep: sleep, config: adsSettings | uint16(channel)<<12}, nil
}

func (a *ads1115) Read() (physic.ElectricPotential, error) {
	if err := a.convert(); err != nil {
		return 0, fmt.Errorf("%s: %w", a.name, err)
	}
	raw, err := a.register(adsResult)
	if err == nil && raw == math.MaxInt16 {
		err = ErrFullScale
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", a.name, err)
	}
	return physic.ElectricPotential(max(int16(raw), 0)) * a.Step(), nil
}

func (a *ads1115) convert() error {
	a.w[0] = adsConfig
	binary.BigEndian.PutUint16(a.w[1:], adsStart|a.config)
	if err := a.dev.Tx(a.w[:], nil); err != nil {
		return fmt.Errorf("%w: check the ADC's power, SDA, SCL and ADDR pin", err)
	}
	a.sleep(adsTime)
	for range adsPolls {
		got, err := a.register(adsConfig)
		switch {
		case err != nil:
			return err
		case got&^adsStart != a.config:
			return fmt.Errorf("configuration reads 0x%04X after writing 0x%04X: check that this address is an ADS1115", got, a.config)
		case got&adsStart != 0:
			return nil
		}
		a.sleep(adsTime / 8)
	}
	return fmt.Errorf("no result after %v: check the ADC's power", adsTime+adsPolls*adsTime/8)
}

func (a *ads1115) register(address byte) (uint16, error) {
	a.w[0] = address
	err := a.dev.Tx(a.w[:1], a.r[:])
	return binary.BigEndian.Uint16(a.r[:]), err
}

func (a *ads1115) Step() physic.ElectricPotential { return adsRange >> 15 }
