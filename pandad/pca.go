package pandad

import (
	"errors"
	"fmt"
	"math"
	"sort"
	"time"

	"periph.io/x/conn/v3/physic"
)

// The search's limits, in seconds.
const (
	shortestListen = 1e-6
	longestListen  = 1.0
	// sweepStep is the step in K with which the paper's table comes out.
	sweepStep = 1e-5
	// longestSleep keeps a schedule well inside a time.Duration.
	longestSleep = 1e8
)

// Configure is the Panda Configuration Algorithm (PCA): it returns the schedule
// with the best discovery rate that it can find within each node's budget.
func (c Clique) Configure(budget physic.Power) (Schedule, error) {
	switch {
	case c.Nodes < 2:
		return Schedule{}, fmt.Errorf("discovery takes at least 2 nodes, not %d", c.Nodes)
	case budget <= 0:
		return Schedule{}, fmt.Errorf("a budget of %v pays for nothing", budget)
	case c.Costs.Receive <= 0 || c.Costs.Airtime <= 0:
		return Schedule{}, errors.New("receive power and air time must be above zero")
	case budget >= min(c.Costs.Receive, c.Costs.Transmit):
		return Schedule{}, fmt.Errorf("a budget of %v keeps the radio on all the time, so there is no sleep to schedule", budget)
	}
	s, p := c.symbols(), float64(budget)
	candidate := func(step int) (lambda, l float64) { return s.relaxed(p, s.eta1(float64(step)*sweepStep)) }
	// A larger K is more cautious and discovers less, so the first that meets the exact constraint is the best.
	lambda, l := candidate(sort.Search(int(longestListen/sweepStep), func(step int) bool {
		return s.power(candidate(step)) <= p
	}))
	if 1/lambda > longestSleep {
		return Schedule{}, fmt.Errorf("a budget of %v means years between wakes", budget)
	}
	return Schedule{Sleep: seconds(1 / lambda), Listen: seconds(l)}, nil
}

// UpperBound returns a rate that no schedule can beat within the budget. It is
// infinite where the budget is so large that the paper's argument gives no bound.
func (c Clique) UpperBound(budget physic.Power) (Rate, error) {
	best, err := c.Configure(budget)
	if err != nil {
		return 0, err
	}
	s := c.symbols()
	lambda, l := s.relaxed(float64(budget)-float64(c.DiscoveryRate(best))/s.n*s.eta1(0), 0)
	return Rate(s.linearRate(lambda, l)), nil
}

// linearRate is the discovery rate with λl for 1 - e^(-λl).
func (s symbols) linearRate(lambda, l float64) float64 {
	return (s.n - 1) * lambda * l / s.rho(lambda, l)
}

// relaxed spends the whole budget p, given the cost of a reception, and maximises linearRate.
func (s symbols) relaxed(p, eta1 float64) (lambda, l float64) {
	spendAll := func(l float64) float64 {
		// The constraint is aλ² + bλ - p = 0. This form of its root also holds for a = 0.
		a, b := (s.n-1)*l*eta1, s.eta0(l)-p*s.n*(l+s.m)
		return 2 * p / (b + math.Sqrt(b*b+4*a*p))
	}
	lo, hi := math.Log(shortestListen), math.Log(longestListen)
	at := func(x float64) float64 { return s.linearRate(spendAll(math.Exp(x)), math.Exp(x)) }
	for hi-lo > 1e-8 {
		if third := (hi - lo) / 3; at(lo+third) < at(hi-third) {
			lo += third
		} else {
			hi -= third
		}
	}
	return spendAll(math.Exp(lo)), math.Exp(lo)
}

func seconds(s float64) time.Duration { return time.Duration(math.Round(s * float64(time.Second))) }
