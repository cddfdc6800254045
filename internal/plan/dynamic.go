package plan

import (
	"fmt"

	"periph.io/x/conn/v3/physic"

	"github.com/panda-gateway/panda/energy"
	"github.com/panda-gateway/panda/internal/quantity"
	"github.com/panda-gateway/panda/mqtt"
	"github.com/panda-gateway/panda/pandad"
)

// Law is Panda-D's sleep law as a table.
type Law struct {
	Listen mqtt.Milliseconds `json:"listen_ms"`
	Steps  []LawStep         `json:"law"`
}

// LawStep is the law at one voltage. A steady harvest of Power settles there.
type LawStep struct {
	Voltage mqtt.Volts        `json:"vcap_v"`
	Power   mqtt.Milliwatts   `json:"power_mw"`
	Sleep   mqtt.Milliseconds `json:"sleep_ms"`
}

// Link is two Panda-D nodes that have settled on unequal harvests.
type Link struct {
	PeerBudget mqtt.Milliwatts   `json:"peer_budget_mw"`
	Sleep      mqtt.Milliseconds `json:"sleep_ms"`
	PeerSleep  mqtt.Milliseconds `json:"peer_sleep_ms"`
	FindsPeer  pandad.Rate       `json:"finds_peer_per_s"`
	FoundBy    pandad.Rate       `json:"found_by_peer_per_s"`
}

// Farads is a capacitance.
type Farads float64

// Capacitor tells how a full capacitor carries a tag through the dark, in two
// ways: slowing down under Panda-D, and keeping up its full rate.
type Capacitor struct {
	Capacitance   Farads       `json:"capacitance_f"`
	Lasts         mqtt.Seconds `json:"lasts_s"`
	LastsFullRate mqtt.Seconds `json:"lasts_at_full_rate_s"`

	Dark           mqtt.Seconds `json:"dark_s"`
	Needed         Farads       `json:"needed_f"`
	NeededFullRate Farads       `json:"needed_at_full_rate_f"`
}

func (p *Plan) addPandaD(r Request, budget physic.Power) error {
	v := pandad.PaperVoltages()
	law, err := pandad.NewLaw(r.Costs, budget, v, 0)
	if err != nil {
		if r.PeerBudget != nil {
			return fmt.Errorf("an unequal link runs Panda-D: %w", err)
		}
		p.Notes = append(p.Notes, fmt.Sprintf("No Panda-D law or capacitor size: %v.", err))
		return nil
	}
	p.Law = &Law{Listen: Milliseconds(law.Listen())}
	for at := v.Cutoff; at <= v.Full; at += 50 * physic.MilliVolt {
		p.Law.Steps = append(p.Law.Steps, LawStep{mqtt.Volts(quantity.In(at, physic.Volt)), Milliwatts(law.Power(at)), Milliseconds(law.Sleep(at))})
	}
	p.Capacitor = sizeCapacitor(r, law, budget)
	if r.PeerBudget != nil {
		if p.Link, err = unequalLink(r, law); err != nil {
			return fmt.Errorf("the peer: %w", err)
		}
	}
	return nil
}

// nominal returns the schedule with which a law spends its budget.
func nominal(law pandad.Law) pandad.Schedule {
	return pandad.Schedule{Sleep: law.Sleep(law.Voltages().Nominal), Listen: law.Listen()}
}

func unequalLink(r Request, law pandad.Law) (*Link, error) {
	budget, err := Spendable(*r.PeerBudget, r.Idle)
	if err != nil {
		return nil, err
	}
	peerLaw, err := pandad.NewLaw(r.Costs, budget, law.Voltages(), law.Listen())
	if err != nil {
		return nil, err
	}
	own, peer := nominal(law), nominal(peerLaw)
	return &Link{
		PeerBudget: Milliwatts(*r.PeerBudget), Sleep: Milliseconds(own.Sleep), PeerSleep: Milliseconds(peer.Sleep),
		FindsPeer: pandad.LinkRate(peer, own, r.Costs.Airtime), FoundBy: pandad.LinkRate(own, peer, r.Costs.Airtime),
	}, nil
}

// sizeCapacitor always counts the standing draw: it matters near the cutoff, however little it does by day.
func sizeCapacitor(r Request, law pandad.Law, budget physic.Power) *Capacitor {
	const step = physic.MilliVolt
	v, standing := law.Voltages(), r.Costs.Standing
	var slowing, fullRate float64 // seconds that one farad lasts
	for at := v.Cutoff; at < v.Full; at += step {
		held := float64(energy.Stored(physic.Farad, at+step) - energy.Stored(physic.Farad, at))
		slowing += held / float64(law.Power(at+step/2)+standing)
		fullRate += held / float64(budget+standing)
	}
	size, dark := quantity.In(r.Capacitance, physic.Farad), r.Dark.Seconds()
	return &Capacitor{
		Capacitance: Farads(size), Lasts: mqtt.Seconds(size * slowing), LastsFullRate: mqtt.Seconds(size * fullRate),
		Dark: mqtt.Seconds(dark), Needed: Farads(dark / slowing), NeededFullRate: Farads(dark / fullRate),
	}
}
