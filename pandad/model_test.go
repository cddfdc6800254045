package pandad

import (
	"math"
	"strings"
	"testing"
	"time"

	"periph.io/x/conn/v3/physic"

	"github.com/panda-gateway/panda/energy"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g ± %.2g", what, got, want, tolerance)
	}
}

func TestPCAGivesThePapersTable(t *testing.T) {
	for _, row := range []struct {
		nodes                   int
		microwatts              physic.Power
		sleepMs, listenMs, rate float64
	}{
		{3, 150, 1778.68, 2.066, .0039}, {3, 300, 887.39, 2.070, .0156}, {3, 500, 530.88, 2.075, .0434},
		{5, 150, 1777.18, 2.068, .0130}, {5, 300, 885.91, 2.075, .0519}, {5, 500, 529.43, 2.084, .1443},
		{10, 150, 1773.49, 2.075, .0584}, {10, 300, 882.32, 2.089, .2332}, {10, 500, 525.97, 2.107, .6470},
	} {
		c, budget := Clique{row.nodes, energy.EZ430()}, row.microwatts*physic.MicroWatt
		s, err := c.Configure(budget)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "sleep", s.Sleep.Seconds()*1e3, row.sleepMs, row.sleepMs/1000)
		near(t, "listen", s.Listen.Seconds()*1e3, row.listenMs, 0.002)
		near(t, "rate", float64(c.DiscoveryRate(s)), row.rate, 0.0002)
		if p := c.Power(s); p > budget || p < budget*999/1000 {
			t.Errorf("%d nodes spend %v of %v", row.nodes, p, budget)
		}
	}
}

func TestApproximationRatio(t *testing.T) {
	for _, row := range []struct {
		nodes      int
		microwatts physic.Power
		ratio      float64
	}{{2, 150, 0.999}, {25, 500, 0.944}} {
		c, budget := Clique{row.nodes, energy.EZ430()}, row.microwatts*physic.MicroWatt
		s, _ := c.Configure(budget)
		bound, _ := c.UpperBound(budget)
		near(t, "ratio", float64(c.DiscoveryRate(s)/bound), row.ratio, 0.001)
	}
}

func TestLinkRatePredictsTheUnequalExperiment(t *testing.T) {
	var perDay float64
	sleeps := []float64{1.7772, 7.5426, 2.0412, 1.1815, 0.9479}
	for _, i := range sleeps {
		for _, j := range sleeps {
			if l := 2064 * time.Microsecond; i != j {
				perDay += 86400 * float64(LinkRate(Schedule{seconds(i), l}, Schedule{seconds(j), l}, 920*time.Microsecond))
			}
		}
	}
	near(t, "discoveries a day", perDay, 1265, 2)
}

func TestLawGivesThePapersSleeps(t *testing.T) {
	law, err := NewLaw(energy.EZ430(), 150*physic.MicroWatt, PaperVoltages(), 0)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "listen", law.Listen().Seconds()*1e3, 2.064, 0.002)
	for mV, want := range map[physic.ElectricPotential]float64{3600: 26.75, 3800: 1.78, 4000: 0.92, 4500: 0.92} {
		near(t, "sleep", law.Sleep(mV*physic.MilliVolt).Seconds(), want, 0.005)
	}
	if !law.Depleted(3600*physic.MilliVolt) || law.Depleted(3601*physic.MilliVolt) {
		t.Error("the cutoff is not at 3.6 V")
	}
}

func TestLawRefusesBudgetsThatItCannotServe(t *testing.T) {
	for budget, want := range map[physic.Power]string{
		Floor: "above 10µW", 50 * physic.MilliWatt: "no time to sleep", physic.Watt: "on all the time",
	} {
		if _, err := NewLaw(energy.EZ430(), budget, PaperVoltages(), 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("budget %v: got %v, want %q", budget, err, want)
		}
	}
}
