package fetch

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Put-call parity, C − P = D (F − K), makes a call less its put fall by the discount factor D for each unit of strike,
// whatever the forward F. So that slope shows whether strikes and premiums are in one unit, and which side holds the calls.
const (
	// leastSlope and mostSlope bound it for options of up to parityDays, American ones and those at negative rates included.
	leastSlope, mostSlope = 0.6, 1.2
	parityDays            = 3 * 365
	// exercisedSlack is how far from 1 ticks and spreads may leave the slope of options that are worth exercising at once.
	exercisedSlack = 0.05
)

// synthetic is a call less the put of the same strike, at the mid and with half its spread.
type synthetic struct{ strike, mid, halfSpread, callMid float64 }

// parity is what a chain's calls and puts show together.
type parity struct {
	// slope is the median fall in call less put for a unit of strike, and forward the median strike at which the two are equal.
	slope, forward float64
	// steepestLeg is the most that a call or a put alone changes for a unit of strike.
	steepestLeg float64
	// tested counts the pairs of strikes, and broken those whose spreads rule out a sound slope.
	tested, broken int
}

// fails reports whether the chain as a whole breaks parity. Stale quotes break it for some strikes in most real chains.
func (p parity) fails() bool { return 4*p.broken > 3*p.tested && !p.exercised() }

// exercised reports whether early exercise explains a steep slope. At a low vol, American puts move one for one with the strike
// where the calls still have value, so the slope may near 2. Premiums in too large a unit would take one side alone past 1.
func (p parity) exercised() bool { return p.slope > 1 && math.Abs(p.steepestLeg-1) < exercisedSlack }

// synthetics returns each expiry's and root's strikes with a call and a put, in order.
func synthetics(quotes []market.Quote, date market.Date) [][]synthetic {
	type slice struct {
		expiry market.Date
		root   string
	}
	type contract struct {
		slice
		strike float64
	}
	quoted := func(q market.Quote) bool {
		return q.Ask > 0 && q.Bid <= q.Ask && q.Expiry > date && q.Expiry <= date.AddDays(parityDays)
	}
	puts, bySlice := map[contract]market.Quote{}, map[slice][]synthetic{}
	for _, q := range quotes {
		if q.Right == market.Put && quoted(q) {
			puts[contract{slice{q.Expiry, q.Root}, q.Strike}] = q
		}
	}
	for _, call := range quotes {
		at := slice{call.Expiry, call.Root}
		if put, ok := puts[contract{at, call.Strike}]; ok && call.Right == market.Call && quoted(call) {
			low, high := max(call.Bid, 0)-put.Ask, call.Ask-max(put.Bid, 0)
			bySlice[at] = append(bySlice[at], synthetic{call.Strike, (low + high) / 2, (high - low) / 2, (max(call.Bid, 0) + call.Ask) / 2})
		}
	}
	all := slices.Collect(maps.Values(bySlice)) // only counts and medians are taken, so their order is of no account
	for _, s := range all {
		slices.SortFunc(s, func(a, b synthetic) int { return cmp.Compare(a.strike, b.strike) })
	}
	return all
}

// measureParity pairs each strike in the lower half of an expiry with one in the upper half.
func measureParity(quotes []market.Quote, date market.Date) parity {
	var p parity
	var slopes, forwards []float64
	for _, s := range synthetics(quotes, date) {
		for i := range len(s) / 2 {
			low, high := s[i], s[i+(len(s)+1)/2]
			width := high.strike - low.strike
			if width <= 0 {
				continue
			}
			slope, doubt := (low.mid-high.mid)/width, (low.halfSpread+high.halfSpread)/width
			callSlope := (low.callMid - high.callMid) / width
			slopes, p.steepestLeg = append(slopes, slope), max(p.steepestLeg, callSlope, slope-callSlope)
			if slope != 0 {
				forwards = append(forwards, low.strike+low.mid/slope)
			}
			if slope+doubt < leastSlope || slope-doubt > mostSlope {
				p.broken++
			}
		}
	}
	p.slope, p.forward, p.tested = middle(slopes), middle(forwards), len(slopes)
	return p
}

// middle sorts values and returns their median, or 0 if there are none.
func middle(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}
