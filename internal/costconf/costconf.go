// Package costconf reads single costs from TOML, under the same keys wherever they can be set.
package costconf

import (
	"time"

	"periph.io/x/conn/v3/physic"

	"github.com/panda-gateway/panda/energy"
	"github.com/panda-gateway/panda/internal/conf"
	"github.com/panda-gateway/panda/internal/quantity"
)

// Read overrides those of c's costs that the table sets.
func Read(t *conf.Table, c *energy.Costs) {
	power := func(key string, dst *physic.Power, least physic.Power) {
		conf.Range(t, key, dst, quantity.Power, least, physic.Watt)
	}
	switching := func(key string, dst *physic.Energy) bool {
		return conf.Range(t, key, dst, quantity.Energy, 0, 10*physic.MilliJoule)
	}
	power("receive", &c.Receive, 100*physic.MicroWatt)
	power("transmit", &c.Transmit, 100*physic.MicroWatt)
	power("idle", &c.Idle, 0)
	power("standing", &c.Standing, 0)
	conf.Range(t, "airtime", &c.Airtime, quantity.Duration, 10*time.Microsecond, 100*time.Millisecond)
	wake, back := switching("wake", &c.Wake), switching("receive_to_sleep", &c.ReceiveToSleep)
	if !switching("busy_wake", &c.BusyWake) && (wake || back) {
		c.BusyWake = c.Wake + c.ReceiveToSleep
	}
	switching("transmit_to_sleep", &c.TransmitToSleep)
	switching("calibration", &c.Calibration)
}
