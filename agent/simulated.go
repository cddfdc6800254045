package agent

import (
	"math"
	"math/rand/v2"
	"time"

	"periph.io/x/conn/v3/physic"

	"github.com/panda-gateway/panda/internal/board"
	"github.com/panda-gateway/panda/internal/conf"
	"github.com/panda-gateway/panda/internal/quantity"
	"github.com/panda-gateway/panda/internal/sim/air"
	"github.com/panda-gateway/panda/internal/sim/tag"
	"github.com/panda-gateway/panda/internal/sim/world"
	"github.com/panda-gateway/panda/pandad"
	"github.com/panda-gateway/panda/pandad/frame"
)

// SimulationConfig is the [simulation] table, which counts only with a simulated radio.
type SimulationConfig struct {
	Tags      int
	TagBudget physic.Power
	Harvest   physic.Power
	// Speed is how much faster than the wall clock the model's time runs.
	Speed float64
	// Seed is 0 for a different run each time.
	Seed int64
}

func readSimulation(t *conf.Table, p ProtocolConfig) SimulationConfig {
	// These tags have twenty times the paper's light, so that a harvested gateway hears one within seconds.
	s := SimulationConfig{Tags: 8, TagBudget: 3 * physic.MilliWatt, Harvest: p.Budget, Speed: 1}
	conf.Int(t, "tags", &s.Tags, 0, 10000)
	conf.Range(t, "tag_budget", &s.TagBudget, quantity.Power, 2*pandad.Floor, 20*physic.MilliWatt)
	conf.Range(t, "harvest", &s.Harvest, quantity.Power, 0, physic.Watt)
	conf.Range(t, "speed", &s.Speed, conf.Number[float64], 0.01, 1e6)
	conf.Int(t, "seed", &s.Seed, 0, math.MaxInt64)
	return s
}

// Model returns the modelled board that matches the configuration.
func (c Config) Model() world.GatewayOptions {
	s := c.Supercap
	o := world.GatewayOptions{
		Mains: c.Protocol.Mode == pandad.ModeListen, Harvest: c.Simulation.Harvest,
		Capacitance: s.Capacitance, Start: s.Voltages.Nominal, Max: s.Voltages.Full + 100*physic.MilliVolt, Cutoff: s.Voltages.Cutoff,
		Costs: c.Protocol.board, CostVoltage: c.Protocol.costVoltage, Leak: s.Leak,
		TwelveBits: s.ADC == MCP3208, Reference: s.Reference, Divider: s.Divider * s.Calibration, Resistance: s.Resistance, NoiseLSB: 0.3,
	}
	if s.ADC == "" {
		o.Resistance = -1
	}
	return o
}

// simulate returns a modelled board, with tags on a spiral around it.
func (c Config) simulate() (*board.Board, error) {
	seed := uint64(c.Simulation.Seed)
	if seed == 0 {
		seed = rand.Uint64()
	}
	w := world.New(world.Options{Seed: seed, Epoch: time.Now(), Fading: 1.5})
	g := w.AddGateway(c.Model(), world.Point{})
	carrier, err := c.Radio.Chip.Carrier()
	if err != nil {
		return nil, err
	}
	id := frame.ID(0)
	for i := range c.Simulation.Tags {
		if id++; id == c.NodeID {
			id++
		}
		const goldenAngle = 2.39996
		sin, cos := math.Sincos(goldenAngle * float64(i))
		radius := 8 * math.Sqrt(float64(i+1)/float64(c.Simulation.Tags))
		o := tag.Options{ID: id, Format: air.Stock(carrier), Dialect: c.Radio.Dialect, Budget: c.Simulation.TagBudget}
		if _, err := w.AddTag(o, world.Point{X: radius * cos, Y: radius * sin}); err != nil {
			return nil, err
		}
	}
	w.Sched.Pace(c.Simulation.Speed)
	return g.Board(), nil
}
