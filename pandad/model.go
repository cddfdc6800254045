package pandad

import (
	"math"
	"time"

	"periph.io/x/conn/v3/physic"

	"github.com/panda-gateway/panda/energy"
)

// Rate is a number of discoveries per second.
type Rate float64

// Schedule is how a node spends its time.
type Schedule struct {
	// Sleep is the mean of an exponential distribution. [1/λ]
	Sleep time.Duration
	// Listen is the window before each transmission. [l]
	Listen time.Duration
}

// Clique is the paper's analytic model: equal nodes that all hear each other.
// It leaves out the standing draw, so take that off a budget first.
type Clique struct {
	Nodes int
	Costs energy.Costs
}

// DiscoveryRate returns the rate of the whole clique. [U]
func (c Clique) DiscoveryRate(s Schedule) Rate {
	return Rate(c.symbols().rate(1/s.Sleep.Seconds(), s.Listen.Seconds()))
}

// Power returns what each node spends.
func (c Clique) Power(s Schedule) physic.Power {
	return physic.Power(math.Round(c.symbols().power(1/s.Sleep.Seconds(), s.Listen.Seconds())))
}

// LinkRate returns how often a listener finds a sender whose schedule may differ from its own.
func LinkRate(sender, listener Schedule, airtime time.Duration) Rate {
	i, j, l := 1/sender.Sleep.Seconds(), 1/listener.Sleep.Seconds(), sender.Listen.Seconds()
	return Rate(i / (i + j) * -math.Expm1(-j*listener.Listen.Seconds()) / (1/(i+j) + l + airtime.Seconds()))
}

// symbols holds the paper's constants as plain numbers, in nW, nJ and seconds.
type symbols struct {
	n, pr, pt, m, csr, crs, cts float64
}

func (c Clique) symbols() symbols {
	k := c.Costs
	return symbols{
		n: float64(c.Nodes), pr: float64(k.Receive), pt: float64(k.Transmit), m: k.Airtime.Seconds(),
		csr: float64(k.Wake), crs: float64(k.ReceiveToSleep), cts: float64(k.TransmitToSleep),
	}
}

// rho is the mean time from the end of one frame to the end of the next.
func (s symbols) rho(lambda, l float64) float64 { return 1/(lambda*s.n) + l + s.m }

// eta0 is what the sender of that frame spends.
func (s symbols) eta0(l float64) float64 { return s.csr + s.pr*l + s.pt*s.m + s.cts }

// eta1 is what a node spends to receive it, having waited chi for it to start.
func (s symbols) eta1(chi float64) float64 { return s.csr + s.pr*(chi+s.m) + s.crs }

func (s symbols) receivers(lambda, l float64) float64 { return (s.n - 1) * -math.Expm1(-lambda*l) }

func (s symbols) rate(lambda, l float64) float64 { return s.receivers(lambda, l) / s.rho(lambda, l) }

func (s symbols) power(lambda, l float64) float64 {
	chi := 1/lambda - l/math.Expm1(lambda*l)
	return (s.eta0(l) + s.receivers(lambda, l)*s.eta1(chi)) / (s.n * s.rho(lambda, l))
}
