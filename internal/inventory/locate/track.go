package locate

import (
	"math"
	"slices"

	"github.com/panda-gateway/panda/internal/inventory/site"
	"github.com/panda-gateway/panda/mqtt"
)

const (
	// maxLinks is how many gateways are followed for one tag.
	maxLinks = 32
	// memory caps the weight of a mean, so that it follows slow drift.
	memory = 200
	// upset is the chance that one link changes though the tag is still: a
	// forklift parks, or a gateway is turned. It caps what one link can prove.
	upset = 0.02
	// breakAt is the evidence, in nats, at which a tag's levels are learnt afresh.
	breakAt = 8
	// patience is how many rounds a change too weak for breakAt may last before it is taken as real.
	patience = 6
)

// mean is a weighted mean of levels in dBm. One frame weighs 1.
type mean struct{ Weight, Mean float32 }

func (a mean) plus(b mean) mean {
	w := a.Weight + b.Weight
	if w == 0 {
		return mean{}
	}
	return mean{min(w, memory), a.Mean + (b.Mean-a.Mean)*b.Weight/w}
}

// link is one tag as one gateway hears it.
type link struct {
	Gateway site.Gateway
	// Base is the level where the tag stands. Recent holds the readings that may be from a new place.
	// Anchor is the level before the last move. Quick follows the last few readings, to measure drift.
	Base, Recent, Anchor, Quick mean
	// Scatter is the sum of Spread squared differences between one reading and the mean, scaled to one frame.
	Scatter, Spread float32
	// Evidence is this link's share of the case that Recent is from a new place.
	Evidence float32
	// Frames and Readings count since the track's Start. Mark is the track's Readings at the last of them.
	Frames, Readings, Mark float32
	Last                   site.Time
	// WasSilent and AnchorSilent mean that the gateway was listening and could
	// not hear the tag, during Base and Anchor. Gone means that it no longer can.
	WasSilent, AnchorSilent, Gone bool
}

// Track is what is known of one tag.
type Track struct {
	Home  site.Zone
	Links []link
	Peers []meeting
	// Start is when the tag came to its place, Last its latest reading, and Changed when Recent began.
	Start, Last, Changed site.Time
	// Readings counts since Start. A round is about one reading from each link.
	Readings                float32
	Round, Rounds, Doubting int32
	// Anchored is the exposure behind the links' Anchor. Its Frames is zero without one.
	Anchored struct {
		Frames   float64
		From, To site.Time
	}
	Verdict Verdict
	// Streak counts the rounds for which the evidence has gone against Verdict.
	Streak int32

	surveyed []sample // what it gave to the present survey
	met      []share
}

// noise is what the site's own data says about levels, all in dB².
type noise struct {
	frame float64 // of one frame about its link's mean
	drift float64 // of a still link's mean over time
	move  float64 // of a link's change when its tag moves
	floor float64 // not a variance: the level in dBm that stands for "out of range"
}

// variance returns that of one frame on this link. The site's figure stands in until the link has its own.
func (k *link) variance(n *noise) float64 {
	const borrowed = 6
	return (float64(k.Scatter) + borrowed*n.frame) / (float64(k.Spread) + borrowed)
}

// change returns the log of how much likelier two means are if the tag moved between them than if it did not.
func (k *link) change(before, after mean, n *noise) float64 {
	d := float64(after.Mean - before.Mean)
	still := k.variance(n)*float64(1/before.Weight+1/after.Weight) + n.drift
	moved := still + n.move
	ratio := math.Sqrt(moved/still) * math.Exp(d*d/2*(1/moved-1/still))
	return -math.Log(upset + (1-upset)*ratio)
}

// outOfRange stands for the level of a link that is not heard. Its small weight says that this is a rough figure.
func (n *noise) outOfRange() mean { return mean{Weight: 0.5, Mean: float32(n.floor)} }

// link finds or adds a tag's link to a gateway. It returns nil if the tag has too many that are all in use.
func (l *Locator) link(t *Track, g site.Gateway) *link {
	stalest := 0
	for i := range t.Links {
		if t.Links[i].Gateway == g {
			return &t.Links[i]
		}
		if t.Links[i].Mark < t.Links[stalest].Mark {
			stalest = i
		}
	}
	gw := &l.Gateways[g]
	fresh := link{
		Gateway: g, WasSilent: gw.wouldHaveHeard(l.exposure(t)),
		AnchorSilent: gw.wouldHaveHeard(exposure{t.Anchored.Frames, t.Anchored.From, t.Anchored.To}),
	}
	if len(t.Links) < maxLinks {
		// Growing by one keeps a large site's memory at what it uses.
		t.Links = append(append(make([]link, 0, len(t.Links)+1), t.Links...), fresh)
		return &t.Links[len(t.Links)-1]
	}
	if k := &t.Links[stalest]; k.Readings == 0 || t.Readings-k.Mark > 3*maxLinks {
		*k = fresh
		return k
	}
	return nil
}

func (l *Locator) exposure(t *Track) exposure {
	e := exposure{from: t.Start, to: t.Last}
	for i := range t.Links {
		if k := &t.Links[i]; l.Gateways[k.Gateway].Duty > 0 {
			// Less its standard deviation, or one lucky frame at a gateway that seldom listens would stand for a thousand.
			frames := float64(k.Frames) - math.Sqrt(float64(k.Frames))
			e.frames = max(e.frames, frames/l.Gateways[k.Gateway].Duty)
		}
	}
	return e
}

func (t *Track) liveLinks() (n int) {
	for i := range t.Links {
		if k := &t.Links[i]; k.Readings > 0 && !k.Gone {
			n++
		}
	}
	return n
}

// read adds a reading to the link's Recent.
func (t *Track) read(k *link, n *mqtt.Neighbor, at site.Time, site *noise) {
	// Frames close in time fade together, so many in one report are worth no more than a few.
	frames := float32(n.Frames)
	x := mean{Weight: frames / (1 + (frames-1)/8), Mean: float32(n.RSSI)}
	if known := k.Base.plus(k.Recent); known.Weight > 0 {
		d := x.Mean - known.Mean
		// The cap keeps the first readings after a move from passing for noise.
		k.Scatter += min(d*d/(1/x.Weight+1/known.Weight), 9*float32(k.variance(site)))
		if k.Spread++; k.Spread > memory {
			k.Scatter, k.Spread = k.Scatter/2, k.Spread/2
		}
	}
	k.Recent = k.Recent.plus(x)
	k.Quick.Weight = min(k.Quick.Weight, 5*x.Weight)
	k.Quick = k.Quick.plus(x)
	switch {
	case k.Base.Weight > 0:
		k.Evidence = float32(k.change(k.Base, k.Recent, site))
	case k.WasSilent:
		k.Evidence = float32(k.change(site.outOfRange(), k.Recent, site))
	}
	if t.Start == 0 {
		t.Start = at
	}
	if t.Changed == 0 {
		t.Changed = at
	}
	t.Last, t.Readings = max(t.Last, at), t.Readings+1
	k.Last, k.Mark, k.Gone = at, t.Readings, false
	k.Frames, k.Readings = k.Frames+frames, k.Readings+1
}

// endRound is a CUSUM test: Recent grows while it looks like a new place, joins
// Base when it does not, and replaces Base once that is sure. It reports the last.
func (l *Locator) endRound(t *Track) (moved bool) {
	t.Round, t.Rounds = 0, t.Rounds+1
	evidence := 0.0
	for i := range t.Links {
		l.checkGone(t, &t.Links[i])
		evidence += float64(t.Links[i].Evidence)
	}
	if t.Doubting++; evidence >= breakAt || evidence > 2 && t.Doubting > patience {
		l.restart(t)
		return true
	}
	if evidence <= 0 || t.Doubting > patience {
		t.settle()
	}
	return false
}

// checkGone notes a link that has fallen silent while its gateway listens and others still hear the tag.
func (l *Locator) checkGone(t *Track, k *link) {
	const suspect, forget = 6, 100 // readings that were due
	g := &l.Gateways[k.Gateway]
	if k.Base.Weight == 0 || k.Mark == 0 || g.Since > k.Last || t.Last.Sub(g.Through) > g.Slack {
		return
	}
	// Only for as long as its gateway has reported: others may be ahead of it with their backlogs.
	reported := min(1, float32(g.Through.Sub(k.Last))/float32(max(t.Last.Sub(k.Last), 1)))
	switch due := reported * (t.Readings - k.Mark) * k.Readings / k.Mark; {
	case due > forget:
		*k = link{Gateway: k.Gateway, Anchor: k.Anchor, AnchorSilent: k.AnchorSilent, WasSilent: true, Last: k.Last}
	case due > suspect && !k.Gone:
		k.Gone, k.Recent = true, mean{}
		k.Evidence = float32(max(0, k.change(k.Base, l.survey.noise.outOfRange(), &l.survey.noise)))
	}
}

func (t *Track) settle() {
	t.Changed, t.Doubting = 0, 0
	// Halving keeps the counts exact in a float32, and their ratios unchanged.
	scale := float32(1)
	if t.Readings > 1<<16 {
		scale = 0.5
	}
	t.Readings *= scale
	for i := range t.Links {
		k := &t.Links[i]
		k.Base, k.Recent = k.Base.plus(k.Recent), mean{}
		k.Readings, k.Mark = k.Readings*scale, k.Mark*scale
		if !k.Gone {
			k.Evidence = 0
		}
	}
	t.Links = slices.DeleteFunc(t.Links, func(k link) bool { return k.Base.Weight == 0 && k.Anchor.Weight == 0 && !t.heardHere(&k) })
}

// heardHere is also true of a link with no level, whose backlog ran ahead of the one that showed the move.
func (t *Track) heardHere(k *link) bool { return !k.WasSilent && k.Last > t.Start }

// outOfRange reports whether a gateway that has no level for a tag's place would have one if it could hear it.
func (l *Locator) outOfRange(t *Track, g site.Gateway, e exposure) bool {
	return l.Gateways[g].wouldHaveHeard(e) && !slices.ContainsFunc(t.Links, func(k link) bool { return k.Gateway == g && t.heardHere(&k) })
}

// restart makes Recent the tag's place. The place it leaves becomes the anchor,
// unless that was a stop on the way, or away from an anchor that it may return to.
func (l *Locator) restart(t *Track) {
	e := l.exposure(t)
	anchor := t.Anchored.Frames == 0 || t.Verdict.State == Home && t.Rounds-t.Doubting > 2*patience
	if anchor {
		t.Anchored.Frames, t.Anchored.From, t.Anchored.To = max(e.frames, 1e-3), e.from, t.Changed
	}
	t.Start, t.Readings, t.Rounds, t.Streak = t.Changed, 0, t.Doubting, 0
	for i := range t.Links {
		k := &t.Links[i]
		if anchor {
			k.Anchor, k.AnchorSilent = k.Base, k.Base.Weight == 0 && k.WasSilent
		}
		k.Base, k.Quick, k.WasSilent, k.Gone = mean{}, k.Recent, false, false
		k.Scatter, k.Spread = k.Scatter/max(1, k.Spread/2), min(k.Spread, 2)
		k.Frames, k.Readings = k.Recent.Weight, min(k.Recent.Weight, float32(t.Doubting))
		t.Readings += k.Readings
	}
	for i := range t.Links {
		if k := &t.Links[i]; k.Readings > 0 {
			k.Mark = t.Readings
		} else {
			k.Mark = 0
		}
	}
	t.Peers = slices.DeleteFunc(t.Peers, func(m meeting) bool { return m.At < t.Start })
	t.settle()
}

func (t *Track) dropAnchor() {
	t.Anchored.Frames = 0
	for i := range t.Links {
		t.Links[i].Anchor, t.Links[i].AnchorSilent = mean{}, false
	}
}

// displacement compares the tag's place with its anchor. It returns the evidence
// of a move in nats, and the RMS change in dB.
func (l *Locator) displacement(t *Track) (evidence, rms float64) {
	if t.Anchored.Frames == 0 {
		return 0, 0
	}
	n, e, count := &l.survey.noise, l.exposure(t), 0.0
	for i := range t.Links {
		k := &t.Links[i]
		before, after := k.Anchor, k.Base
		if before.Weight == 0 && k.AnchorSilent && after.Weight > 0 {
			before = n.outOfRange()
		} else if after.Weight == 0 && l.outOfRange(t, k.Gateway, e) {
			after = n.outOfRange()
		}
		if before.Weight > 0 && after.Weight > 0 {
			d := float64(after.Mean - before.Mean)
			evidence, rms, count = evidence+k.change(before, after, n), rms+d*d, count+1
		}
	}
	return evidence, math.Sqrt(rms / max(count, 1))
}
