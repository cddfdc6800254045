package locate

import (
	"math"
	"slices"

	"github.com/panda-gateway/panda/internal/inventory/site"
)

// State is a judgement of where a tag is.
type State uint8

// The judgements. Only Away is worth an alert.
const (
	// Learning means too few readings so far.
	Learning State = iota
	Home
	// Unsure means that another zone fits better, but not by enough.
	Unsure
	Away
	// Blind means that no gateway stands in the tag's home, and too few tags survey it.
	Blind
)

// Verdict is a State and its grounds.
type Verdict struct {
	State State
	// Zone is the best fit: the home if State is Home, and another zone if it is Unsure or Away.
	Zone site.Zone
	// Levels and Peers are how much better Zone fits than the home, in nats, by each kind of evidence.
	Levels, Peers float32
	// Moved is when the tag moved, if it surely has, and Shift by how many dB RMS its levels changed.
	Moved site.Time
	Shift float32
}

// The odds, in nats, by which other zones must fit better than the home before a tag is Away.
const (
	// proofIfStill is 12 to 1, since few items that nobody touched are misplaced.
	proofIfStill = 2.5
	// proofIfMoved is 1 to 3, since most items that were moved far enough to notice have left their zone.
	proofIfMoved = -1.0
	// hysteresis is how far below its proof the evidence must fall to end Away.
	hysteresis = 2.0
	// moveProof is how much better a move must explain a tag's levels than its anchor does.
	moveProof = 3.0
	// clearLevels is the evidence from levels that neighbors no longer count against.
	clearLevels = 1.0
)

// How small the variance of a tag's mean levels must be, as a share of a zone's spread, before it is judged.
const matureStill, matureMoved = 0.05, 0.25

const (
	// leastWitnesses is how many other tags make a survey of a zone.
	leastWitnesses = 2
	// dwell is how many judgements in a row begin or end Away.
	dwell = 3
	// settled is the number of rounds after which a tag at home is judged less often, and its last move forgotten.
	settled = 60
)

// trust scales each kind of log-likelihood, whose model is never exact.
type trust struct{ levels, peers float64 }

// option is a zone that a tag may be in, and how much better than the home it fits.
type option struct {
	zone          site.Zone
	levels, peers float64
}

// workspace holds buffers, since a large site is judged thousands of times a second.
type workspace struct {
	samples []sample
	shares  []share
	options []option
}

// options returns the zones other than its home that a tag may be in.
// They are valid until the next call. It reports false if the home cannot be recognised.
func (l *Locator) options(t *Track) ([]option, bool) {
	s, w := l.survey, &l.work
	home := &s.zones[t.Home]
	if len(home.gateways) == 0 && home.tags-float64(min(len(t.surveyed), 1)) < leastWitnesses {
		return nil, false
	}
	// A gateway newer than the survey has no place in it yet.
	w.samples = slices.DeleteFunc(l.heardSamples(w.samples[:0], t), func(x sample) bool { return int(x.gateway) >= len(s.near) })
	slices.SortFunc(w.samples, func(a, b sample) int { return louder(float64(a.level), float64(b.level)) })
	var worth float64
	w.shares, worth = l.company(w.shares[:0], t)
	if home.peers.tags-float64(min(len(t.met), 1)) < leastWitnesses {
		worth = 0
	}
	l.shortlist(t)
	if len(w.options) == 0 {
		return nil, true
	}
	l.addSilences(t)
	levels, peers := l.fit(t, w.samples, t.Home), l.fitPeers(t, w.shares, t.Home)
	for i := range w.options {
		o := &w.options[i]
		o.levels = l.fit(t, w.samples, o.zone) - levels
		o.peers = worth * (l.fitPeers(t, w.shares, o.zone) - peers)
	}
	return w.options, true
}

// shortlist finds the zones of a tag's neighbors and loudest gateways.
func (l *Locator) shortlist(t *Track) {
	const loudest, most = 4, 48
	w := &l.work
	w.options = w.options[:0]
	add := func(z site.Zone) {
		if z != t.Home && len(w.options) < most && !slices.ContainsFunc(w.options, func(o option) bool { return o.zone == z }) {
			w.options = append(w.options, option{zone: z})
		}
	}
	for _, x := range w.shares {
		add(x.zone)
	}
	for _, x := range w.samples[:min(loudest, len(w.samples))] {
		for _, z := range l.survey.near[x.gateway] {
			add(z)
		}
	}
}

// addSilences adds the gateways that hear the home or a rival well, and do not hear this tag.
func (l *Locator) addSilences(t *Track) {
	s, w, e := l.survey, &l.work, l.exposure(t)
	add := func(z site.Zone) {
		for _, c := range s.zones[z].cells {
			if c.sum/c.n > s.noise.floor+3 && len(w.samples) < 2*maxLinks {
				w.samples = l.addSilent(w.samples, t, c.gateway, e)
			}
		}
		for _, g := range s.zones[z].gateways {
			w.samples = l.addSilent(w.samples, t, g, e)
		}
	}
	add(t.Home)
	for _, o := range w.options {
		add(o.zone)
	}
}

// odds returns the log of how much better the other zones fit than the home, and the best of them.
func (s *survey) odds(options []option, w trust) (float64, option) {
	score := func(o option) float64 { return w.levels*o.levels + w.peers*o.peers }
	if len(options) == 0 {
		return math.Inf(-1), option{}
	}
	best, sum := options[0], 0.0
	for _, o := range options {
		if score(o) > score(best) {
			best = o
		}
	}
	for _, o := range options {
		sum += math.Exp(score(o) - score(best))
	}
	// Items stray to zones nearby, so a large site does not thin the odds of each.
	return score(best) + math.Log(sum/max(min(s.rivals, 4), float64(len(options)))), best
}

// calibrate finds the trust under which the site's own tags, each left out of
// the survey in turn, are best placed in their homes. Where zones overlap or
// readings are noisy it comes out low, and an alert then takes more proof.
func (l *Locator) calibrate(tracks []*Track) trust {
	const (
		most       = 256  // tags tried
		misfiled   = 0.05 // share of them expected to be out of place
		trustUsual = 0.7  // where the search starts, and what few tags leave it near
	)
	var cases [][]option
	for i := 0; i < len(tracks); i += len(tracks)/most + 1 {
		if t := tracks[i]; t.Home != site.Nowhere && t.Rounds > 0 && t.Verdict.Moved == 0 {
			if options, _ := l.options(t); len(options) > 0 {
				cases = append(cases, slices.Clone(options))
			}
		}
	}
	rivals := max(1, min(l.survey.rivals, 4))
	loss := func(w trust) float64 {
		a, b := math.Log(w.levels/trustUsual), math.Log(w.peers/trustUsual)
		sum := 2 * (a*a + b*b)
		for _, options := range cases {
			odds, _ := l.survey.odds(options, w)
			atHome := 1 / (1 + rivals*math.Exp(odds))
			sum -= math.Log((1-misfiled)*atHome + misfiled/rivals*(1-atHome))
		}
		return sum
	}
	w := trust{trustUsual, trustUsual}
	least := loss(w)
	for _, step := range []float64{2, 2, 1.4, 1.2, 1.1} {
		for _, f := range []trust{{step, 1}, {1 / step, 1}, {1, step}, {1, 1 / step}} {
			tried := trust{min(w.levels*f.levels, 1.5), min(w.peers*f.peers, 1.5)}
			if v := loss(tried); v < least {
				w, least = tried, v
			}
		}
	}
	return w
}

// mature reports whether a tag's levels are known well enough that more readings would change little.
func (l *Locator) mature(t *Track, within float64) bool {
	var precision, links float64
	for i := range t.Links {
		if k := &t.Links[i]; k.Base.Weight > 0 {
			precision, links = precision+float64(k.Base.Weight), links+1
		}
	}
	return t.Rounds >= 2 && l.survey.noise.frame*links < within*l.survey.spread*precision
}

// awaitsReports is true after a move while a gateway that used to hear the tag is a little behind with its reports.
func (l *Locator) awaitsReports(t *Track) bool {
	return slices.ContainsFunc(t.Links, func(k link) bool {
		g := &l.Gateways[k.Gateway]
		return k.Anchor.Weight > 0 && g.Through < t.Start && t.Last.Sub(g.Through) <= g.Slack
	})
}

func (l *Locator) judge(t *Track) {
	v := &t.Verdict
	if t.Home == site.Nowhere || v.State == Home && t.Streak == 0 && t.Rounds > settled && t.Rounds%4 != 0 {
		return
	}
	if v.State == Home && t.Rounds > 4*settled && t.Anchored.Frames > 0 {
		t.dropAnchor()
	}
	if !l.mature(t, matureMoved) || l.awaitsReports(t) {
		return
	}
	options, recognised := l.options(t)
	if !recognised {
		*v, t.Streak = Verdict{State: Blind}, 0
		return
	}
	for i, o := range options {
		// Neighbors from home may have been carried along, so they cannot overrule levels that clearly say otherwise.
		if t.Anchored.Frames > 0 && o.levels*l.survey.trust.levels > clearLevels {
			options[i].peers = max(o.peers, 0)
		}
	}
	odds, best := l.survey.odds(options, l.survey.trust)
	next := Verdict{
		State: Home, Zone: best.zone,
		Levels: float32(best.levels * l.survey.trust.levels), Peers: float32(best.peers * l.survey.trust.peers),
	}
	proof := proofIfStill
	if evidence, shift := l.displacement(t); evidence > moveProof && len(options) > 0 {
		// Where the gateways cannot tell the two zones apart, a move says nothing of having left one.
		alike := min(max(0, 1-l.separation(t, l.work.samples, best.zone)), 1)
		proof, next.Moved, next.Shift = proofIfMoved+alike*(proofIfStill-proofIfMoved), t.Start, float32(shift)
	} else if v.State != Away && !l.mature(t, matureStill) {
		proof *= 3
	}
	// An alert that was raised for this very place is slow to end.
	if v.State == Away && (v.Moved == next.Moved || t.Rounds > dwell*2) {
		proof -= hysteresis
	}
	switch {
	case odds > proof:
		next.State = Away
	case odds > min(proof-1, 1):
		next.State = Unsure
	default:
		next.Zone = t.Home
	}
	t.adopt(next)
}

// adopt takes a new verdict, though Away begins and ends only after dwell of them agree.
func (t *Track) adopt(next Verdict) {
	if (next.State == Away) == (t.Verdict.State == Away) {
		t.Verdict, t.Streak = next, 0
		return
	}
	switch t.Streak++; {
	case t.Streak >= dwell:
		t.Verdict, t.Streak = next, 0
	case next.State == Away:
		next.State = Unsure
		t.Verdict = next
	}
}
