package agent

import (
	"fmt"

	"periph.io/x/conn/v3/physic"

	"github.com/panda-gateway/panda/internal/board"
	"github.com/panda-gateway/panda/internal/conf"
	"github.com/panda-gateway/panda/internal/quantity"
	"github.com/panda-gateway/panda/pandad/frame"
	"github.com/panda-gateway/panda/radio/cc2500"
)

// simulatedSPI is the device name that asks for a model.
const simulatedSPI = "simulated"

// RadioConfig is the [radio] table.
type RadioConfig struct {
	SPI, GDO0 string
	// Chip holds the air settings. Its window, pin and clock are filled in when the radio is opened.
	Chip     cc2500.Options
	Dialect  frame.Dialect
	RealTime bool
}

// Simulated reports whether the configuration asks for a model in place of a radio.
func (r RadioConfig) Simulated() bool { return r.SPI == simulatedSPI }

func readRadio(root *conf.Table) RadioConfig {
	t := root.Sub("radio")
	r := RadioConfig{SPI: "/dev/spidev0.0", Chip: cc2500.Options{Preset: cc2500.SimpliciTI, Power: -10}, RealTime: true}
	conf.Value(t, "spi", &r.SPI, checked(func(path string) error {
		if err := board.CheckSPI(path); err != nil && path != simulatedSPI {
			return fmt.Errorf("%w, nor %q", err, simulatedSPI)
		}
		return nil
	}))
	conf.Range(t, "spi_speed", &r.Chip.Speed, quantity.Frequency, physic.MegaHertz, cc2500.MaxSpeed)
	t.String("gdo0", &r.GDO0)
	conf.Choice(t, "preset", &r.Chip.Preset, cc2500.Presets()...)
	conf.Value(t, "power", &r.Chip.Power, func(s string) (cc2500.DBm, error) {
		level, err := quantity.Level[cc2500.DBm](s)
		if err == nil {
			_, err = cc2500.TransmitCurrent(level)
		}
		return level, err
	})
	t.Bool("real_time", &r.RealTime)
	return r
}
