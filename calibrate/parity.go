package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/market"
)

// pair is the call and the put of one strike.
type pair struct{ call, put *quote }

// noise returns how far the pair's spreads leave its forward in doubt.
func (p pair) noise() float64 {
	return math.Hypot(p.call.spread(), p.put.spread())/2 + 1e-5*p.call.Strike
}

// forward is put-call parity, given by how much the call's early-exercise premium exceeds the put's.
func (p pair) forward(discount, premium float64) float64 {
	return p.call.Strike + (p.call.mid()-p.put.mid()-premium)/discount
}

func (e *expiry) discount() float64 { return math.Exp(-e.rate * e.Maturity) }

// pairs returns the strikes at which both rights are still in use, lowest first.
func (e *expiry) pairs() (pairs []pair) {
	used := e.used()
	for i := 1; i < len(used); i++ {
		if used[i-1].Strike == used[i].Strike {
			pairs = append(pairs, pair{used[i-1], used[i]})
		}
	}
	return pairs
}

// checkParity refuses a chain in which a put does not gain on its call at about the
// pace of the strike. Any forward and vol fitted to it would be arbitrary.
func (c *fitter) checkParity() error {
	const leastSlopes, leeway = 5, 4.0
	var slopes []float64
	for _, e := range c.expiries {
		pairs := e.pairs()
		for i, low := range pairs[:len(pairs)/2] {
			high := pairs[i+len(pairs)/2]
			gain := high.put.mid() - high.call.mid() - (low.put.mid() - low.call.mid())
			slopes = append(slopes, gain/(high.call.Strike-low.call.Strike)/e.discount())
		}
	}
	if len(slopes) < leastSlopes {
		return nil
	}
	if slope := median(slopes); slope < 1/leeway || slope > leeway {
		return c.fail("bad-input", "a put less its call rises by %.3g for each 1 of strike, where put-call parity gives 1: "+
			"check that calls and puts are not swapped, and that strikes and prices are in one unit", slope)
	}
	return nil
}

// nearPairs sets a first forward, as if the options were European, and returns
// the pairs near it. Without any, the forward is 0.
func (e *expiry) nearPairs() []pair {
	discount := e.discount()
	pairs := slices.DeleteFunc(e.pairs(), func(p pair) bool { return !(p.forward(discount, 0) > 0) })
	e.Forward = 0
	if len(pairs) == 0 {
		return nil
	}
	european := func(p pair) float64 { return p.forward(discount, 0) }
	distance := func(p pair) float64 { return math.Abs(math.Log(p.call.Strike / e.Forward)) }
	e.Forward, _ = consensus(pairs, european)
	near := pairs
	for range 2 {
		// Keep within 0.8 standard deviations, which is what a straddle at the money is worth.
		straddle := median(each(nearest(pairs, distance, 0, 3, 3), func(p pair) float64 { return p.call.mid() + p.put.mid() }))
		near = nearest(pairs, distance, straddle/(discount*e.Forward), 4, 12)
		e.Forward, _ = consensus(near, european)
	}
	return near
}

// refineForward moves the forward to parity between the pairs' European
// prices: each quote less its premium at the strike's out-of-the-money vol.
func (e *expiry) refineForward(pairs []pair) {
	forward, agreed := consensus(pairs, func(p pair) float64 {
		guide, premium := p.call, 0.0
		if guide.Strike < e.Forward {
			guide = p.put
		}
		if vol, ok := e.model.Vol(guide.Right, guide.Strike, guide.mid()); ok {
			premium = e.model.Premium(market.Call, guide.Strike, vol) - e.model.Premium(market.Put, guide.Strike, vol)
		}
		return p.forward(e.discount(), premium)
	})
	if !positive(forward) {
		return
	}
	e.Forward, e.Evidence.Pairs = forward, 0
	for i, p := range pairs {
		p.call.Parity, p.put.Parity = agreed[i], agreed[i]
		if agreed[i] {
			e.Evidence.Pairs++
		}
	}
}

// consensus returns the mean, weighted by the spreads, of the pairs' forwards
// that agree with their median to within those spreads, and which pairs did.
func consensus(pairs []pair, forward func(pair) float64) (float64, []bool) {
	forwards := each(pairs, forward)
	// No pair counts for much more than the usual one, since a stale quote may be a tight one.
	usual := median(each(pairs, pair.noise))
	sorted, votes := slices.Clone(forwards), each(pairs, func(p pair) float64 { return 1 / (p.noise() + usual) })
	stat.SortWeighted(sorted, votes)
	middle := weightedMedian(sorted, votes)

	var sum, total float64
	agreed := make([]bool, len(pairs))
	for i, p := range pairs {
		if agreed[i] = math.Abs(forwards[i]-middle) <= p.noise()+usual; agreed[i] {
			weight := 1 / (p.noise()*p.noise() + usual*usual/4)
			sum, total = sum+weight*forwards[i], total+weight
		}
	}
	return sum / total, agreed
}

// weightedMedian is not stat.Quantile, whose sum of the weights depends on where they lie in memory.
func weightedMedian(sorted, weights []float64) float64 {
	half := 0.0
	for _, w := range weights {
		half += w / 2
	}
	for i, w := range weights {
		if half -= w; half <= 0 {
			return sorted[i]
		}
	}
	return sorted[len(sorted)-1]
}
