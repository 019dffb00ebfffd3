package calibrate

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate/internal/marquardt"
	"github.com/pannier-go/pannier/calibrate/internal/vanilla"
	"github.com/pannier-go/pannier/market"
)

// Where the forward lies many standard deviations from the spot, the puts near it (or the calls, if it lies below) are
// exercised at once. Their prices then say nothing of the forward or the vol, and put-call parity has nothing to work on.
const (
	// exerciseDrift is the distance, in standard deviations, from which an expiry is fitted whole instead. Parity fails from about 0.6.
	exerciseDrift = 0.4
	// exerciseHint is the same distance in time values at the spot, which need no fit. A distance of 0.4 is about 1.5 of them.
	exerciseHint = 1.3
)

// fitExercised refits the expiries that early exercise dominates, and reports whether there are any.
func (c *fitter) fitExercised() (found bool) {
	if c.Exercise != American {
		return false
	}
	implied := c.carry().spot
	for _, e := range c.withForward() {
		f := newExerciseFit(e)
		// Wrong forwards imply a wrong spot, and a quoted one may be old or missing, so each may give the hint.
		spots := []float64{e.model.Spot(), c.Asset.Spot}
		if c.Asset.Spot == 0 {
			_, exercised := f.bounds()
			spots = append(spots[:1], exercised...)
		}
		if slices.ContainsFunc(spots, e.hintsAtExercise) && f.apply(implied, c.Asset.Spot) {
			found = true
			c.find(market.Note, "early-exercise", e.Expiry,
				"so many options of %s are worth exercising at once that its forward, %.6g, is fitted to their prices "+
					"and not taken from put-call parity",
				e.name(), e.Forward)
		}
	}
	return found
}

// hintsAtExercise compares the forward's distance from the spot with the time value of the right that is exercised early.
func (e *expiry) hintsAtExercise(spot float64) bool {
	right, side := market.Put, 1.0
	if e.Forward < spot {
		right, side = market.Call, -1
	}
	// No yield explains more, so the rest is a gap in the spot.
	distance := min(side*(e.Forward-spot), spot*(maxRate-minRate)*e.Maturity)
	quotes := slices.DeleteFunc(e.used(), func(q *quote) bool { return q.Right != right })
	timeValue := 0.0
	for _, q := range nearest(quotes, func(q *quote) float64 { return math.Abs(q.Strike - spot) }, 0, 3, 3) {
		timeValue = max(timeValue, q.mid()-max(0, side*(q.Strike-spot)))
	}
	return distance > exerciseHint*timeValue
}

// The variables of an exerciseFit. The first and the last are in units of its scale.
const (
	atForward   = iota // ln(forward / parity's forward)
	atDeviation        // ln(standard deviation at the forward / scale)
	atSkew             // the slope of ln(vol), a standard deviation
	atCurve            // and its curvature
	atDrift            // ln(forward / spot)
)

// exerciseFit fits a forward, a spot and a rough smile to the American prices of an expiry's calls and puts together.
// The options that are exercised give the spot. Those deep in the money that are not give the forward.
type exerciseFit struct {
	e      *expiry
	quotes []*quote
	// scale is about the size of the standard deviation and of the drift.
	scale float64
	// spot is what the spot is held to where the prices do not tell.
	spot float64
	last *vanilla.Expiry
}

func newExerciseFit(e *expiry) *exerciseFit {
	const reach, fewest, most = 3, 12, 120 // scales around the forward within which quotes are used, and how many
	distance := func(q *quote) float64 { return math.Abs(math.Log(q.Strike / e.Forward)) }
	// A straddle is worth 0.8 standard deviations, and at least the drift.
	near := nearest(e.pairs(), func(p pair) float64 { return distance(p.call) }, 0, 3, 3)
	scale := median(each(near, func(p pair) float64 { return p.call.mid() + p.put.mid() })) / (0.8 * e.Forward)
	return &exerciseFit{e: e, quotes: nearest(e.used(), distance, reach*scale, fewest, most), scale: scale, spot: e.model.Spot()}
}

func (f *exerciseFit) model(v marquardt.Vector) *vanilla.Expiry {
	e := f.e
	forward, yield := e.Forward*math.Exp(f.scale*v[atForward]), e.rate-f.scale*v[atDrift]/e.Maturity
	if f.last == nil || f.last.Yield != yield {
		f.last = &vanilla.Expiry{Years: e.Maturity, Rate: e.rate, Yield: yield, American: true}
	}
	f.last = f.last.WithForward(forward)
	return f.last
}

func (f *exerciseFit) deviation(v marquardt.Vector) float64 {
	return f.scale * math.Exp(v[atDeviation])
}

// misses appends each quote's miss in half spreads, softened so that a stale one pulls little, and then the priors.
func (f *exerciseFit) misses(dst []float64, v marquardt.Vector) []float64 {
	const (
		spotDoubt, skewDoubt, curveDoubt = 0.005, 0.3, 0.1
	)
	model, deviation := f.model(v), f.deviation(v)
	for _, q := range f.quotes {
		z := wingReach * math.Tanh(math.Log(q.Strike/model.Forward)/deviation/wingReach)
		vol := deviation / math.Sqrt(f.e.Maturity) * math.Exp(z*(v[atSkew]+z*v[atCurve]))
		miss := (model.Price(q.Right, q.Strike, vol) - q.mid()) / (q.spread()/2 + 1e-5*q.Strike)
		dst = append(dst, miss/math.Sqrt(math.Hypot(1, miss)))
	}
	return append(dst, math.Log(model.Spot()/f.spot)/spotDoubt, v[atSkew]/skewDoubt, v[atCurve]/curveDoubt)
}

func (f *exerciseFit) cost(v marquardt.Vector) (sum float64) {
	for _, miss := range f.misses(nil, v) {
		sum += miss * miss
	}
	return sum
}

// bounds returns what the tightest call, and then the tightest put, say of the forward and the spot if they have no time value.
func (f *exerciseFit) bounds() (forwards, spots []float64) {
	discount := f.e.discount()
	for right, side := range [2]float64{1, -1} {
		forward, spot := math.Inf(1), math.Inf(1)
		for _, q := range f.quotes {
			if (q.Right == market.Call) == (right == 0) {
				forward, spot = min(forward, side*q.Strike+q.mid()/discount), min(spot, side*q.Strike+q.mid())
			}
		}
		forwards, spots = append(forwards, side*forward), append(spots, side*spot)
	}
	return forwards, spots
}

// solve searches from the best few of a grid of starts.
func (f *exerciseFit) solve(spots ...float64) marquardt.Vector {
	const searches = 2
	e := f.e
	box := marquardt.Bounds{
		Low:  marquardt.Vector{-10, -6, -1, -0.3, (e.rate - maxRate) * e.Maturity / f.scale},
		High: marquardt.Vector{10, 2, 1, 0.3, (e.rate - minRate) * e.Maturity / f.scale},
	}
	forwards, exercised := f.bounds()
	var starts []marquardt.Solution
	for _, forward := range append(forwards, e.Forward) {
		best := marquardt.Solution{Cost: math.Inf(1)}
		for _, spot := range slices.Concat(spots, exercised) {
			for deviation := 0.0; deviation > -4 && positive(forward) && positive(spot); deviation-- {
				v := marquardt.Vector{atDeviation: deviation}
				v[atForward], v[atDrift] = math.Log(forward/e.Forward)/f.scale, math.Log(forward/spot)/f.scale
				v = box.Clamp(v)
				if cost := f.cost(v); cost < best.Cost {
					best = marquardt.Solution{At: v, Cost: cost}
				}
			}
		}
		starts = append(starts, best)
	}
	byCost := func(s marquardt.Solution) float64 { return s.Cost }
	starts = nearest(starts, byCost, 0, searches, searches)
	for i, start := range starts {
		starts[i] = marquardt.Minimise(f.misses, start.At, box)
	}
	return nearest(starts, byCost, 0, 1, 1)[0].At
}

// apply fits the expiry whole. It keeps the result, and says so, if that shows early exercise to dominate.
func (f *exerciseFit) apply(implied, quoted float64) bool {
	if len(f.quotes) < len(marquardt.Vector{}) {
		return false
	}
	v := f.solve(implied, quoted)
	if !(math.Abs(f.scale*v[atDrift]) > exerciseDrift*f.deviation(v)) {
		return false
	}
	e := f.e
	e.model, e.byExercise, e.Evidence.Pairs = f.model(v), true, 0
	e.Forward = e.model.Forward
	for _, q := range e.quotes {
		q.Parity = false
	}
	return true
}
