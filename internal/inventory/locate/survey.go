package locate

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/panda-gateway/panda/internal/inventory/site"
)

// What is assumed of indoor radio until a site has data of its own. Each counts as a few observations.
const (
	assumedFrame  = 4.0 * 4.0 // dB², one frame about its link's mean
	assumedSpread = 5.0 * 5.0 // dB², tags of one zone about the zone's mean
	assumedGain   = 8.0       // dB by which a gateway hears its own zones better
	assumedFloor  = -95.0     // dBm
	leastDrift    = 1.0       // dB²
	assumedWeight = 8.0
)

// sample is a tag's level at a gateway, and the variance of that figure.
type sample struct {
	gateway         site.Gateway
	level, variance float32
}

// cell sums the levels of one zone's tags at one gateway.
type cell struct {
	gateway         site.Gateway
	n, sum, squares float64
}

type zoneSurvey struct {
	tags  float64
	cells []cell   // by gateway
	best  exposure // of its best heard tag
	peers peerSurvey
	// gateways stand in it.
	gateways []site.Gateway
}

// survey is what the tags that seem to be at home say of their zones.
type survey struct {
	noise noise
	zones []zoneSurvey
	// outside is each gateway's mean level for the zones it does not stand in, and gain what its own zones add.
	outside []float64
	gain    float64
	// spread is the variance of a zone's tags about its mean, at one gateway.
	// shared is the variance of what a tag adds at all of them, by its antenna or what it lies on.
	spread, shared float64
	// near lists, for each gateway, the zones that a tag loud there may be in.
	near [][]site.Zone
	// rivals is how many zones a tag can be in, besides its home.
	rivals, withPeers float64
	trust             trust
	// lasts is how many readings it serves for, which keeps the cost per reading level as a site grows.
	lasts int
}

func (z *zoneSurvey) find(g site.Gateway) (int, bool) {
	return slices.BinarySearchFunc(z.cells, g, func(c cell, g site.Gateway) int { return cmp.Compare(c.gateway, g) })
}

func (z *zoneSurvey) add(s sample) {
	i, found := z.find(s.gateway)
	if !found {
		z.cells = slices.Insert(z.cells, i, cell{gateway: s.gateway})
	}
	c, level := &z.cells[i], float64(s.level)
	c.n, c.sum, c.squares = c.n+1, c.sum+level, c.squares+level*level
}

func (l *Locator) covers(g site.Gateway, z site.Zone) bool {
	return slices.Contains(l.Gateways[g].Zones, z)
}

func (l *Locator) resurvey() {
	// In the order of their ids, so that the same reports always give the same alerts.
	tracks := make([]*Track, 0, len(l.Tracks))
	for _, tag := range slices.Sorted(maps.Keys(l.Tracks)) {
		tracks = append(tracks, l.Tracks[tag])
	}
	s := &survey{}
	s.noise, s.lasts = measureNoise(tracks)
	l.survey, l.sinceSurvey = s, 0
	for g := range l.Gateways {
		for _, zone := range l.Gateways[g].Zones {
			z := site.Grow(&s.zones, zone)
			z.gateways = append(z.gateways, site.Gateway(g))
		}
	}
	l.collect(tracks)
	l.fitLayout()
	l.fitSpread(tracks)
	l.surveyPeers(tracks)
	l.index()
	s.trust = l.calibrate(tracks)
}

// measureNoise also returns how many readings the survey should serve for: more as the links mature.
func measureNoise(tracks []*Track) (n noise, lasts int) {
	scatter, spread := assumedWeight*assumedFrame, assumedWeight
	var links, sum, squares, weight float64
	var levels [160]float64 // links at each -dBm
	for _, t := range tracks {
		for i := range t.Links {
			if k := &t.Links[i]; k.Base.Weight > 0 {
				level := float64(k.Base.Mean)
				scatter, spread = scatter+float64(k.Scatter), spread+float64(k.Spread)
				links, sum, squares, weight = links+1, sum+level, squares+level*level, weight+float64(k.Spread)
				levels[min(max(int(-level), 0), len(levels)-1)]++
			}
		}
	}
	n = noise{frame: max(scatter/spread, 0.25), move: 2 * assumedSpread, floor: assumedFloor}
	if links >= assumedWeight {
		n.move = min(max(2*(squares/links-sum*sum/links/links), assumedSpread), 4*assumedSpread)
		weakest := len(levels) - 1
		for seen := levels[weakest]; seen < links/100; seen += levels[weakest] {
			weakest--
		}
		n.floor = min(-float64(weakest)-3, assumedFloor+10)
	}
	n.drift = measureDrift(tracks, &n)
	return n, max(len(tracks), int(min(links+weight/4, 8*links)))
}

// measureDrift finds how much further still links wander than their frames' scatter explains.
func measureDrift(tracks []*Track, n *noise) float64 {
	excess, count := 0.0, assumedWeight
	for _, t := range tracks {
		for i := range t.Links {
			if k := &t.Links[i]; k.Base.Weight > 2*k.Quick.Weight && k.Quick.Weight > 0 {
				d := float64(k.Quick.Mean - k.Base.Mean)
				excess, count = excess+min(d*d, n.move)-k.variance(n)/float64(2*k.Quick.Weight), count+1
			}
		}
	}
	// Quick is set against a mean that has partly followed it, and so shows a fraction of the drift.
	return leastDrift + 2*max(0, excess/count)
}

// witness reports whether a tag's levels may stand for its home.
func (t *Track) witness() bool {
	return t.Home != site.Nowhere && t.Rounds > 0 && t.Verdict.State != Away && t.Streak == 0 &&
		(t.Verdict.Moved == 0 || t.Verdict.State == Home)
}

func (l *Locator) heardSamples(into []sample, t *Track) []sample {
	for i := range t.Links {
		if k := &t.Links[i]; k.Base.Weight > 0 {
			into = append(into, sample{k.Gateway, k.Base.Mean, float32(k.variance(&l.survey.noise)) / k.Base.Weight})
		}
	}
	return into
}

// addSilent adds a gateway that the samples lack, if it would have heard a tag in range.
// One that has never heard any tag may have no antenna.
func (l *Locator) addSilent(samples []sample, t *Track, g site.Gateway, e exposure) []sample {
	if _, found := levelAt(samples, g); found || l.Gateways[g].Crowd == 0 || !l.outOfRange(t, g, e) {
		return samples
	}
	return append(samples, sample{g, float32(l.survey.noise.floor), assumedFrame})
}

func levelAt(samples []sample, g site.Gateway) (float64, bool) {
	for _, s := range samples {
		if s.gateway == g {
			return float64(s.level), true
		}
	}
	return 0, false
}

func (l *Locator) collect(tracks []*Track) {
	s := l.survey
	for _, t := range tracks {
		z := site.Grow(&s.zones, t.Home)
		if t.surveyed = t.surveyed[:0]; !t.witness() {
			continue
		}
		t.surveyed = l.heardSamples(t.surveyed, t)
		for _, x := range t.surveyed {
			z.add(x)
		}
		z.tags++
	}
	for _, t := range tracks {
		if len(t.surveyed) == 0 {
			continue
		}
		z, e, heard := &s.zones[t.Home], l.exposure(t), len(t.surveyed)
		if e.frames > z.best.frames {
			z.best = e
		}
		for _, c := range z.cells {
			t.surveyed = l.addSilent(t.surveyed, t, c.gateway, e)
		}
		for _, x := range t.surveyed[heard:] {
			z.add(x)
		}
	}
}

// fitLayout fits the model that stands in where a zone has few tags: a level for each gateway, and a gain in its own zones.
func (l *Locator) fitLayout() {
	s := l.survey
	type total struct{ n, sum, own float64 }
	var inside, outside cell
	totals := make([]total, len(l.Gateways))
	for z := range s.zones {
		for _, c := range s.zones[z].cells {
			t, side := &totals[c.gateway], &outside
			if t.n, t.sum = t.n+c.n, t.sum+c.sum; l.covers(c.gateway, site.Zone(z)) {
				t.own, side = t.own+c.n, &inside
			}
			side.n, side.sum = side.n+c.n, side.sum+c.sum
		}
	}
	s.gain = assumedGain
	typical := s.noise.floor
	switch {
	case inside.n > 0 && outside.n > 0:
		typical = outside.sum / outside.n
		weight := min(inside.n, outside.n)
		s.gain = max(0, (weight*(inside.sum/inside.n-typical)+assumedGain)/(weight+1))
	case inside.n > 0:
		// No gateway hears another's zone.
		s.gain = max(assumedGain, inside.sum/inside.n-typical)
	case outside.n > 0:
		typical = outside.sum / outside.n
	}
	s.outside = make([]float64, len(totals))
	for g, t := range totals {
		s.outside[g] = (t.sum - t.own*s.gain + assumedWeight*typical) / (t.n + assumedWeight)
	}
}

// fitSpread splits the variance within zones into what a tag shares across gateways and what it does not.
func (l *Locator) fitSpread(tracks []*Track) {
	s := l.survey
	var squares, count, products, pairs float64
	for _, t := range tracks {
		var sum, own, n float64
		for _, x := range t.surveyed {
			z := &s.zones[t.Home]
			i, _ := z.find(x.gateway)
			// A gateway that hardly hears a zone reads the floor for every tag, which is no measure of spread.
			if c := z.cells[i]; c.n > 1 && c.sum/c.n > s.noise.floor+3 {
				r := (float64(x.level) - c.sum/c.n) * math.Sqrt(c.n/(c.n-1))
				sum, own, n = sum+r, own+r*r, n+1
			}
		}
		squares, count, products, pairs = squares+own, count+n, products+sum*sum-own, pairs+n*(n-1)
	}
	total := (squares + assumedWeight*assumedSpread) / (count + assumedWeight)
	s.shared = min(max(products/(pairs+assumedWeight), total/10), total*0.8)
	s.spread = max(total-s.shared, 4)
}

func (l *Locator) index() {
	s := l.survey
	s.near = make([][]site.Zone, len(l.Gateways))
	for g := range l.Gateways {
		s.near[g] = slices.Clone(l.Gateways[g].Zones)
	}
	s.rivals = -1
	for i := range s.zones {
		z := &s.zones[i]
		if len(z.gateways) > 0 || z.tags >= leastWitnesses {
			s.rivals++
		}
		if z.tags < leastWitnesses || len(z.cells) == 0 {
			continue
		}
		loudest := slices.MaxFunc(z.cells, func(a, b cell) int { return cmp.Compare(a.sum/a.n, b.sum/b.n) }).gateway
		if !l.covers(loudest, site.Zone(i)) {
			s.near[loudest] = append(s.near[loudest], site.Zone(i))
		}
	}
}

// expect returns the level at a gateway of a tag in a zone, and how many other tags that rests on.
func (l *Locator) expect(t *Track, g site.Gateway, zone site.Zone) (level, tags float64) {
	s := l.survey
	z := &s.zones[zone]
	layout := s.outside[g]
	if l.covers(g, zone) {
		layout += s.gain
	}
	var c cell
	if i, found := z.find(g); found {
		c = z.cells[i]
		if own, gave := levelAt(t.surveyed, g); gave && zone == t.Home {
			c.n, c.sum = c.n-1, c.sum-own
		}
	} else if l.Gateways[g].wouldHaveHeard(z.best) {
		c.n, c.sum = z.tags, z.tags*s.noise.floor
	}
	return (c.sum + assumedWeight*layout) / (c.n + assumedWeight), c.n
}

// separation returns by how many nats the levels of a typical tag at home would tell the home from another zone.
// It overwrites the samples' levels.
func (l *Locator) separation(t *Track, samples []sample, other site.Zone) float64 {
	for i := range samples {
		level, _ := l.expect(t, samples[i].gateway, t.Home)
		samples[i].level = float32(level)
	}
	return l.survey.trust.levels * (l.fit(t, samples, t.Home) - l.fit(t, samples, other))
}

// fit returns the log-likelihood of a tag's levels if it is in a zone.
func (l *Locator) fit(t *Track, samples []sample, zone site.Zone) float64 {
	s := l.survey
	var squares, sum, precision float64
	variances := 1.0
	for _, x := range samples {
		level, tags := l.expect(t, x.gateway, zone)
		r := float64(x.level) - level
		v := s.spread*(1+1/(tags+1)) + float64(x.variance)
		squares, sum, precision = squares+r*r/v, sum+r/v, precision+1/v
		variances *= v / s.spread
	}
	// A Gaussian whose covariance is diagonal plus the shared part, by the Sherman-Morrison formula.
	k := 1 + s.shared*precision
	return -(squares - s.shared*sum*sum/k + math.Log(variances*k)) / 2
}
