package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/pannier-go/pannier/calibrate/internal/svi"
	"github.com/pannier-go/pannier/market"
)

// Distances from the forward, in standard deviations of the log price.
const (
	nearReach = 0.5 // a flat vol is fitted within this
	coreReach = 1.5 // quotes have their full weight within this
	wingReach = 2.5 // and fade to none here, so that no quote's coming or going jolts the fit
)

// leastQuotes is how many a smile of five parameters needs.
const leastQuotes = 5

func (q *quote) distance() float64 { return math.Abs(q.k) }

// doubt returns half of the quote's spread in vol.
func (q *quote) doubt() float64 { return (q.AskVol - q.BidVol) / 2 }

func (e *expiry) atmVol() float64 { return math.Sqrt(e.variance() / e.Maturity) }

// variance returns the smile's total variance at the forward.
func (e *expiry) variance() float64 { return svi.Smile(e.Smile).Variance(0) }

// dropVagueQuotes drops, from the thin slices of a chain of very low vol, each quote whose ask has over twice its bid's vol,
// or that is in the wings by the whole chain's vol. There a market maker's least spread is more than an option's time value,
// and no smile is at hand to outweigh its middle.
func (c *fitter) dropVagueQuotes() {
	const lowVol, tight, vague = 0.05, 1.5, 2.0
	var vols []float64
	for _, e := range c.live() {
		for _, q := range e.used() {
			if q.AskVol < tight*q.BidVol {
				vols = append(vols, q.vol)
			}
		}
	}
	if len(vols) == 0 || median(vols) > lowVol {
		return
	}
	for _, e := range c.live() {
		used := e.used()
		if len(used) >= leastQuotes {
			continue
		}
		for _, q := range used {
			if q.AskVol > vague*q.BidVol {
				q.Dropped = NoVol
			}
		}
		e.dropPast(wingReach * median(vols) * math.Sqrt(e.Maturity))
	}
}

// fitSmile fits e, whose quotes have been inverted, or drops them all.
func (c *fitter) fitSmile(e *expiry) {
	e.checkParity()
	// The first cut is loose, so that an outlier has no say in where the last one falls.
	e.dropBeyond(1.2 * wingReach)
	c.dropOutliers(e)
	e.dropBeyond(wingReach)
	used := e.used()
	if len(used) == 0 {
		return
	}
	side := c.options.Shift.Quotes
	for _, q := range used {
		q.vol = toward(q.BidVol, q.vol, q.AskVol, side)
	}
	thin := len(used) < leastQuotes || used[0].k > 0 || used[len(used)-1].k < 0
	if c.options.Smile == SVI && !thin {
		e.problem = e.pose()
		smile, converged := e.problem.Fit()
		e.Method, e.Smile, e.Evidence.Converged = SVI, Smile(smile), converged
	} else {
		e.fitFlat(side)
	}
	if c.options.Smile == SVI && thin {
		c.find(market.Warning, "thin-slice", e.Expiry, "%s has %d usable quotes, and a smile needs %d with some on each side of the forward: it has one flat vol, %.2f%%",
			e.name(), len(used), leastQuotes, 100*e.atmVol())
	}
	if e.Evidence.Pairs == 0 && !e.byExercise {
		c.find(market.Warning, "no-parity", e.Expiry, "no strike of %s has both a call and a put, so its forward, %.6g, comes from the spot and the dividend curve", e.name(), e.Forward)
	}
}

// invert finds the European vols of the quotes that are out of the money. Those
// in the money serve only on a side that has no others. The money is the forward,
// but the spot where the options between the two are worth exercising, and so tell no vol.
func (e *expiry) invert() {
	var inTheMoney []*quote
	served := map[bool]bool{} // by whether the strike is above the money
	above := func(q *quote) bool { return q.k >= 0 }
	if e.byExercise {
		above = func(q *quote) bool { return q.Strike >= e.model.Spot() }
	}
	for _, q := range e.used() {
		q.k = math.Log(q.Strike / e.Forward)
		switch {
		case q.Ask < e.model.Floor(q.Right, q.Strike)-1e-9*e.Forward:
			q.Dropped = BelowIntrinsic
		case q.Right == market.Call != above(q):
			inTheMoney = append(inTheMoney, q)
		case e.invertQuote(q):
			served[above(q)] = true
		}
	}
	for _, q := range inTheMoney {
		if served[above(q)] {
			q.Dropped = InTheMoney
		} else {
			e.invertQuote(q)
		}
	}
}

func (e *expiry) invertQuote(q *quote) bool {
	for _, side := range []struct {
		price float64
		vol   *float64
	}{{q.Bid, &q.BidVol}, {q.mid(), &q.vol}, {q.Ask, &q.AskVol}} {
		vol, ok := e.model.Vol(q.Right, q.Strike, side.price)
		if !ok {
			q.Dropped, q.BidVol = NoVol, 0
			return false
		}
		*side.vol = vol
	}
	return true
}

// checkParity casts doubt on each quote whose vol grossly misprices the other right at its strike. One of the two is stale.
func (e *expiry) checkParity() {
	for i := 1; i < len(e.quotes); i++ {
		q, other := e.quotes[i-1], e.quotes[i]
		if q.Dropped != "" {
			q, other = other, q
		}
		if q.Strike == other.Strike && q.Dropped == "" && (other.Dropped == InTheMoney || other.Dropped == BelowIntrinsic) {
			miss := math.Abs(e.model.Price(other.Right, other.Strike, q.vol) - other.mid())
			q.suspect = miss > q.spread()+other.spread()+0.05*e.Forward
		}
	}
}

// roughDeviation returns vol × √time from the few quotes nearest the forward.
func (e *expiry) roughDeviation() float64 {
	return median(each(nearest(e.used(), (*quote).distance, 0, 5, 5), func(q *quote) float64 { return q.vol })) * math.Sqrt(e.Maturity)
}

// dropBeyond drops the quotes that are further from the forward than so many standard deviations.
func (e *expiry) dropBeyond(deviations float64) {
	if len(e.used()) > 0 {
		e.dropPast(deviations * e.roughDeviation())
	}
}

func (e *expiry) dropPast(distance float64) {
	for _, q := range e.used() {
		if q.distance() > distance {
			q.Dropped = Wing
		}
	}
}

// pose weights each quote by its spread.
func (e *expiry) pose() svi.Problem {
	used, root := e.used(), math.Sqrt(e.Maturity)
	p := svi.Problem{Scale: e.roughDeviation()}
	// No quote counts for much more than the usual one, nor is any known better than 0.1% of its vol.
	least := max(median(each(used, (*quote).doubt))/2, 1e-3*p.Scale/root)
	for _, q := range used {
		fade := min(max((wingReach-q.distance()/p.Scale)/(wingReach-coreReach), 0.01), 1)
		p.Points = append(p.Points, svi.Point{K: q.k, Deviation: q.vol * root, Error: math.Hypot(q.doubt(), least) * root / fade})
	}
	return p
}

// dropOutliers drops the quotes that miss a robust smile by far more than their spread, and than their neighbours do.
func (c *fitter) dropOutliers(e *expiry) {
	const (
		enough    = 8 // with fewer quotes a smile bends to an outlier, so only a gross one shows
		staleDays = 7
	)
	drop := func(q *quote) {
		q.Dropped = Outlier
		if q.suspect || !q.lastTrade.IsZero() && q.lastTrade.AddDays(staleDays) < c.Date {
			q.Dropped = Stale
		}
	}
	used := e.used()
	if len(used) < 3 {
		return
	}
	vols := each(used, func(q *quote) float64 { return q.vol })
	for i, q := range used {
		if usual := median(around(vols, i, 2)); q.BidVol > 1.6*usual || q.AskVol < usual/1.6 {
			drop(q)
		}
	}
	if used = e.used(); len(used) < enough {
		return
	}
	smile := e.pose().Robust()
	misses := each(used, func(q *quote) float64 { return math.Abs(q.vol - math.Sqrt(max(0, smile.Variance(q.k))/e.Maturity)) })
	for i, q := range used {
		if misses[i] > max(3*q.doubt(), 0.02*q.vol, 5*median(around(misses, i, 4))) || q.suspect && misses[i] > max(q.doubt(), 0.02*q.vol) {
			drop(q)
		}
	}
}

// around returns a copy of the 2n+1 values nearest to place i, or of all if there are fewer.
func around(x []float64, i, n int) []float64 {
	from := max(0, min(i-n, len(x)-2*n-1))
	return slices.Clone(x[from:min(len(x), from+2*n+1)])
}

// fitFlat finds the one vol of least squared error in the prices near the money
// (Liu 2018, section 3.4). side is [Shift.Quotes].
func (e *expiry) fitFlat(side float64) {
	deviation := e.roughDeviation()
	near := nearest(e.used(), (*quote).distance, nearReach*deviation, 1, math.MaxInt)
	e.dropPast(near[len(near)-1].distance())
	rough := deviation / math.Sqrt(e.Maturity)
	vol := func(x []float64) float64 { return rough * math.Exp(min(max(x[0], -3), 3)) }
	squares := func(x []float64) (sum float64) {
		for _, q := range near {
			miss := (e.model.Price(q.Right, q.Strike, vol(x)) - toward(q.Bid, q.mid(), q.Ask, side)) / (deviation * e.Forward)
			sum += miss * miss
		}
		return sum
	}
	best := []float64{0}
	result, err := optimize.Minimize(optimize.Problem{Func: squares}, best,
		&optimize.Settings{MajorIterations: 500, Converger: &optimize.FunctionConverge{Absolute: 1e-18, Iterations: 20}}, &optimize.NelderMead{})
	if err == nil {
		best, e.Evidence.Converged = result.X, !result.Status.Early()
	}
	e.Method, e.Smile = Flat, Smile{A: vol(best) * vol(best) * e.Maturity}
}

// measure completes the slice from its final smile.
func (e *expiry) measure() {
	// Half of the last decimal that is stored, so that a quote with no spread can be met.
	const rounding = 5e-7
	var squares, weights, inside float64
	used, points := e.used(), e.pose().Points
	for i, q := range used {
		vol, weight := e.Vol(q.Strike), 1/(points[i].Error*points[i].Error)
		squares, weights = squares+weight*(vol-q.vol)*(vol-q.vol), weights+weight
		if vol >= q.BidVol-rounding && vol <= q.AskVol+rounding {
			inside++
		}
	}
	n := float64(len(used))
	e.ATMVol, e.Evidence.Used, e.Evidence.Error, e.Evidence.Inside = e.atmVol(), len(used), math.Sqrt(squares/weights), inside/n
}
