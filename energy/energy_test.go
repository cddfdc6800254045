package energy

import (
	"math"
	"testing"
	"time"

	"periph.io/x/conn/v3/physic"
)

func TestACycleCostsWhatThePaperAndTheDatasheetSay(t *testing.T) {
	const listen = 2064 * time.Microsecond
	for want, c := range map[float64]Costs{267.5: EZ430(), 168.9: CC2500(3300*physic.MilliVolt, 12200*physic.MicroAmpere)} {
		if got := float64(c.Cycle(listen)) / float64(physic.MicroJoule); math.Abs(got-want) > 0.1 {
			t.Errorf("a cycle costs %.2f µJ, want %.1f", got, want)
		}
	}
}

func TestBillChargesEveryEntryOnce(t *testing.T) {
	c := Costs{Standing: 1, Idle: 10, Receive: 100, Transmit: 1e3, Wake: 1e4, ReceiveToSleep: 1e5, TransmitToSleep: 1e6, BusyWake: 1e7, Calibration: 1e8}
	l := Ledger{
		Elapsed: 9 * time.Second, Idle: 8 * time.Second, Receive: 7 * time.Second, Transmit: 6 * time.Second,
		Wakes: 5, ReceiveToSleeps: 4, TransmitToSleeps: 3, BusyWakes: 2, Calibrations: 1,
	}
	if got := l.Bill(c).Total(); got != 123456789 {
		t.Errorf("total = %d nJ, want 123456789", got)
	}
}

func TestGaugeSeesThroughTheADCsSteps(t *testing.T) {
	const size, step, spending = 30 * physic.MilliFarad, 6445 * physic.MicroVolt, 150 * physic.MicroWatt
	for _, harvest := range []physic.Power{0, 120 * physic.MicroWatt, spending, 152 * physic.MicroWatt, 200 * physic.MicroWatt} {
		g := NewGauge(size, 3800*physic.MilliVolt, step)
		var v physic.ElectricPotential
		for at := time.Duration(0); at <= 400*time.Second; at += time.Second {
			if _, ok := g.Estimate(); ok && at < 3*time.Second {
				t.Fatalf("an estimate after %v", at)
			}
			joules := float64(Stored(size, 4200*physic.MilliVolt)+Over(harvest-spending, at)) / float64(physic.Joule)
			v = physic.ElectricPotential(math.Sqrt(2*joules/0.03) * float64(physic.Volt))
			g.Add(at, v/step*step, Over(spending, at))
		}
		e, ok := g.Estimate()
		if miss := max(e.Harvest-harvest, harvest-e.Harvest); !ok || miss > 2*e.Uncertainty || e.Uncertainty > 2*physic.MicroWatt {
			t.Errorf("harvest %v: estimated %+v", harvest, e)
		}
		left, draining := g.TimeTo(e, v, 3600*physic.MilliVolt)
		want := float64(Stored(size, v)-Stored(size, 3600*physic.MilliVolt)) / float64(spending-harvest)
		if draining != (harvest < spending) || draining && math.Abs(left.Seconds()/want-1) > 0.05 {
			t.Errorf("harvest %v: cutoff in %v, %v; want %.0f s", harvest, left, draining, want)
		}
	}
}
