package calibrate

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate/internal/vanilla"
	"github.com/pannier-go/pannier/market"
)

// level is the logarithm of a discounted forward: of the spot, less the dividends to then.
type level struct{ years, log float64 }

func (e *expiry) level() level { return level{e.Maturity, math.Log(e.Forward) - e.rate*e.Maturity} }

// carry is what the forwards say of the share, whatever spot was quoted.
type carry struct {
	spot float64
	// yield is the trend of the dividends over span years. A gap in the spot moves every level alike, so it has no part in it.
	yield, span float64
	// gap is ln(spot / the quoted spot), or 0 if dividends or noise could explain it.
	gap float64
}

// findForwards gives each live expiry its forward and model.
func (c *fitter) findForwards() error {
	// The spot that bounds the calls is itself read from the quotes, since the quoted one may be missing or old.
	for _, e := range c.live() {
		e.nearPairs()
	}
	bound := max(c.Asset.Spot, c.carry().spot)
	if bound == 0 {
		return c.fail("no-forward", "the chain has no spot, and no strike has both a call and a put to imply one: add the spot")
	}
	pairs := map[*expiry][]pair{}
	for _, e := range c.live() {
		e.dropAboveBound(bound)
		pairs[e] = e.nearPairs()
	}
	c.dropStrayForwards()

	c.iterateParity(pairs)
	if c.fitExercised() {
		c.iterateParity(pairs) // the other expiries' yields follow the trend
	}
	share := c.carry()
	if err := c.settleSpot(share); err != nil {
		return err
	}
	c.settleLongDividend(share)
	c.fillForwards(share)
	for _, e := range c.live() {
		if !e.byExercise {
			c.setModel(e, share)
		}
	}
	return nil
}

// iterateParity settles the forwards that come from put-call parity.
// The premium depends on the yield, the yield on the forward, and the forward on the premium.
func (c *fitter) iterateParity(pairs map[*expiry][]pair) {
	for range 12 {
		share, moved := c.carry(), 0.0
		for _, e := range c.withForward() {
			if e.byExercise {
				continue
			}
			was := e.Forward
			c.setModel(e, share)
			e.refineForward(pairs[e])
			moved = max(moved, math.Abs(e.Forward/was-1))
		}
		if moved < 1e-5 {
			break
		}
	}
}

func (c *fitter) withForward() []*expiry {
	return slices.DeleteFunc(c.live(), func(e *expiry) bool { return e.Forward == 0 })
}

// setModel prices e on its forward and the yield that this implies. Over days
// that yield is noise, so it is shrunk toward the trend until a few weeks have passed.
func (c *fitter) setModel(e *expiry, share carry) {
	const priorYears = 0.05
	paid := math.Log(share.spot) - e.level().log
	e.model = &vanilla.Expiry{
		Forward: e.Forward, Years: e.Maturity, Rate: e.rate, American: c.Exercise == American,
		Yield: min(max((paid+priorYears*share.yield)/(e.Maturity+priorYears), minRate), maxRate),
	}
}

// dropStrayForwards drops each expiry whose forward is far from those of both its neighbours.
func (c *fitter) dropStrayForwards() {
	known := c.withForward()
	if len(known) < 3 {
		return
	}
	// apart is 1 or -1 if no ordinary dividend could put e so far above or below the other, and else 0.
	apart := func(e, other *expiry, room float64) float64 {
		gap := e.level().log - other.level().log
		if math.Abs(gap) <= room+0.15*math.Abs(e.Maturity-other.Maturity) {
			return 0
		}
		return math.Copysign(1, gap)
	}
	last := len(known) - 1
	for i, e := range known {
		// At either end a special dividend looks the same, so more is allowed.
		a, b, room := i-1, i+1, 0.03
		switch i {
		case 0:
			a, room = 2, 0.15
		case last:
			b, room = last-2, 0.15
		}
		if apart(e, known[a], room)*apart(e, known[b], room) > 0 {
			c.find(market.Warning, "stray-forward", e.Expiry, "%s is left out: its quotes give a forward of %.6g, far from its neighbours' %.6g and %.6g",
				e.name(), e.Forward, known[a].Forward, known[b].Forward)
			e.dropAll(NoForward)
		}
	}
}

func (c *fitter) carry() carry {
	known, quoted := c.withForward(), c.Asset.Spot
	if len(known) == 0 {
		return carry{spot: quoted}
	}
	levels := make([]level, len(known))
	for i, e := range known {
		levels[i] = e.level()
	}
	first := levels[0].years
	if quoted > 0 && first > noisySpan && levels[len(levels)-1].years-first < steadySpan {
		levels = slices.Insert(levels, 0, level{0, math.Log(quoted)}) // the forwards alone show no trend
	}
	share := carry{span: levels[len(levels)-1].years - levels[0].years}
	if share.span >= 0.1 {
		share.yield = min(max(-trend(levels, share.span/2), minRate), maxRate)
	}
	soonest := nearest(levels, func(l level) float64 { return l.years }, levels[0].years+0.05, 1, 3)
	share.spot = math.Exp(median(each(soonest, func(l level) float64 { return l.log + share.yield*l.years })))
	if quoted == 0 {
		return share
	}
	if gap := math.Log(share.spot / quoted); math.Abs(gap) > 0.002+0.02*first {
		share.gap = gap
	} else if first > 0.1 {
		share.spot = quoted
	}
	return share
}

// trend returns Theil and Sen's slope: the median over all pairs of levels that are at least apart years apart.
func trend(levels []level, apart float64) float64 {
	var slopes []float64
	for i, a := range levels {
		for _, b := range levels[i+1:] {
			if b.years-a.years >= apart {
				slopes = append(slopes, (b.log-a.log)/(b.years-a.years))
			}
		}
	}
	return median(slopes)
}

func (c *fitter) settleSpot(share carry) error {
	quoted := c.Asset.Spot
	switch {
	case share.spot == 0:
		return c.fail("no-forward", "the chain has no spot, and no sound call and put to imply one: add the spot")
	case quoted == 0:
		c.Asset.Spot = share.spot
		c.find(market.Warning, "implied-spot", 0, "the chain has no spot, so it is %.6g, which put-call parity implies", share.spot)
	case math.Abs(share.gap) > 0.25:
		return c.fail("spot-gap", "the spot is %g, but the options imply %.6g: check that both are of the same share, day and unit, and on the same side of a split", quoted, share.spot)
	case share.gap != 0:
		severity := market.Note
		if math.Abs(share.gap) > 0.01 {
			severity = market.Warning
		}
		c.SpotGap = share.gap
		c.find(severity, "spot-gap", 0, "the options imply a spot of %.6g, %+.2f%% from the quoted %g: the two were quoted apart, or a dividend is due. Forwards follow the options",
			share.spot, 100*math.Expm1(share.gap), quoted)
	}
	return nil
}

// A trend over less than noisySpan years is one dividend or none, and over steadySpan it is a yield.
const noisySpan, steadySpan = 0.25, 0.75

func (c *fitter) settleLongDividend(share carry) {
	const most = 0.1
	if c.settings.Dividend != nil {
		c.LongDividend = *c.settings.Dividend
		return
	}
	trust := min(max((share.span-noisySpan)/(steadySpan-noisySpan), 0), 1)
	c.LongDividend = trust * min(max(share.yield, 0), most)
	switch {
	case trust < 1:
		c.find(market.Warning, "long-dividend", 0, "the forwards span %.0f days, too few to tell a dividend yield, so it is %.2f%% past the last expiry: state it as calibrate.symbols' dividend",
			365*share.span, 100*c.LongDividend)
	case math.Abs(c.LongDividend-share.yield) > 1e-4:
		c.find(market.Note, "long-dividend", 0, "the forwards imply a yield of %.2f%%, which holds the cost of funding or borrowing the share; past the last expiry it is %.2f%%",
			100*share.yield, 100*c.LongDividend)
	}
}

// fillForwards gives each expiry that has no pair a forward between those of the others.
func (c *fitter) fillForwards(share carry) {
	paid := c.dividends(c.withForward(), share.spot)
	for _, e := range c.live() {
		if e.Forward == 0 {
			e.Forward = share.spot * math.Exp(e.rate*e.Maturity-paid.Integral(e.Maturity))
		}
	}
}

// dividends returns the curve that takes spot to each expiry's forward, and then grows at the long-term yield.
func (c *fitter) dividends(expiries []*expiry, spot float64) market.RateCurve {
	var (
		curve      market.RateCurve
		last, paid float64
	)
	for _, e := range expiries {
		if e.Maturity > last {
			last, paid = e.Maturity, math.Log(spot)-e.level().log
			curve = append(curve, market.RatePoint{Maturity: last, Rate: paid / last})
		}
	}
	// A curve is flat in the average yield past its end, which would multiply any gap in the spot.
	return append(curve, market.RatePoint{Maturity: horizon(), Rate: (paid + c.LongDividend*(horizon()-last)) / horizon()})
}

func (c *fitter) joinCurves(pillars []*expiry) {
	var vols market.VolCurve
	for _, e := range pillars {
		vols = append(vols, market.VolPoint{Maturity: e.Maturity, Vol: e.atmVol()})
	}
	c.LastQuoted = pillars[len(pillars)-1].Maturity
	c.Asset.Dividend = c.dividends(pillars, c.Asset.Spot)
	c.Asset.Vol = grade(vols, c.LastQuoted, c.options.longVol(c.settings), c.options.LongEnd.Years)
}

// grade extends a curve from the given years with a forward vol that moves in a
// line from the implied vol there to long, by maturity until, and stays at that.
// Grading the forward vol, and not the implied, cannot make variance fall.
func grade(curve market.VolCurve, from, long, until float64) market.VolCurve {
	if long == 0 {
		return curve
	}
	start, variance := curve.Vol(from), curve.Variance(from)
	curve = slices.DeleteFunc(slices.Clone(curve), func(p market.VolPoint) bool { return p.Maturity > from })
	forward := func(t float64) float64 { return start + (long-start)*(t-from)/(until-from) }
	for t := from; t < until; {
		next := min(math.Floor(t)+1, until)
		a, b := forward(t), forward(next)
		t, variance = next, variance+(next-t)*(a*a+a*b+b*b)/3
		curve = append(curve, market.VolPoint{Maturity: t, Vol: math.Sqrt(variance / t)})
	}
	if rest := horizon() - max(from, until); rest > 0 {
		curve = append(curve, market.VolPoint{Maturity: horizon(), Vol: math.Sqrt((variance + rest*long*long) / horizon())})
	}
	return curve
}
