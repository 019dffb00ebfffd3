package fetch

import (
	"cmp"
	"errors"
	"fmt"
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
	// powerSlack is how far, as a factor, a ratio may be from a power of ten and be taken for it.
	powerSlack = 1.7
)

// synthetic is a call less the put of the same strike, at the mid and with half its spread.
type synthetic struct{ strike, mid, halfSpread float64 }

// parity is what a chain's calls and puts show together.
type parity struct {
	// slope is the median fall in call less put for a unit of strike, and forward the median strike at which the two are equal.
	slope, forward float64
	// tested counts the pairs of strikes, and broken those whose spreads rule out a sound slope.
	tested, broken int
}

// fails reports whether the chain as a whole breaks parity. Stale quotes break it for some strikes in most real chains.
func (p parity) fails() bool { return 4*p.broken > 3*p.tested }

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
			bySlice[at] = append(bySlice[at], synthetic{call.Strike, (low + high) / 2, (high - low) / 2})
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
			slopes = append(slopes, slope)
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

// powerOfTen returns the power of ten that x is near, or 0.
func powerOfTen(x float64) float64 {
	const largest = 1e6
	if !(x > 1/largest && x < largest) {
		return 0
	}
	power := math.Pow10(int(math.Round(math.Log10(x))))
	if max(x/power, power/x) > powerSlack {
		return 0
	}
	return power
}

// settleSides swaps calls and puts that no heading names, if the prices show that the puts are on the left.
func settleSides(l *listing, date market.Date) {
	if p := measureParity(l.Quotes, date); !p.fails() || p.slope >= 0 {
		return
	}
	for i, q := range l.Quotes {
		l.Quotes[i].Right = market.Call
		if q.Right == market.Call {
			l.Quotes[i].Right = market.Put
		}
	}
	l.findings.add(market.Note, "puts-first", "the prices on the left rise with the strike, so they were read as the puts'")
}

// settleScale puts strikes and premiums in the spot's unit where the chain shows by which power of ten one of them is out.
// Otherwise it refuses a chain whose units disagree. A spot that alone is out is for the calibration to find.
func settleScale(chain *market.Chain, date market.Date, thousandths bool, found *findings) error {
	p := measureParity(chain.Quotes, date)
	switch {
	case p.tested == 0:
		return settleUnpaired(chain, thousandths, found)
	case !p.fails():
		return nil
	case p.slope < 0:
		return errors.New("the calls rise with the strike and the puts fall, so the two are swapped: correct the headings or the rights")
	}
	// excess is how many of the strikes' unit make one of the premiums'.
	excess, overSpot := powerOfTen(1/p.slope), powerOfTen(p.forward/chain.Spot)
	switch {
	case excess == 0 || excess == 1:
		found.add(market.Warning, "parity-slope", "a call less its put falls by %.3g for each unit of strike, and should by about 1: "+
			"check that strikes and premiums are for the same number of shares, and on the same side of a split", p.slope)
	case overSpot == excess || chain.Spot == 0 && excess == 1000:
		divideStrikes(chain, excess, thousandths, found)
	case overSpot == 1:
		by := powerOfTen(p.slope)
		for i := range chain.Quotes {
			q := &chain.Quotes[i]
			q.Bid, q.Ask, q.Last = q.Bid/by, q.Ask/by, q.Last/by
		}
		found.add(market.Warning, "premiums-rescaled", "the premiums were divided by %v, which puts them in the unit of the strikes and the spot", by)
	default:
		return fmt.Errorf("put-call parity shows the strikes to be %v times too large for the premiums, and no spot shows which are in the "+
			"right unit: write the strikes, the premiums and the spot for one share and in one unit", excess)
	}
	return nil
}

// settleUnpaired judges a chain in which too few strikes have both a call and a put.
func settleUnpaired(chain *market.Chain, thousandths bool, found *findings) error {
	const farthest = 10 // no market lists only strikes beyond this multiple of the spot
	var strikes []float64
	for _, q := range chain.Quotes {
		strikes = append(strikes, q.Strike)
	}
	typical := middle(strikes)
	least, most := strikes[0], strikes[len(strikes)-1]
	switch {
	case chain.Spot > 0 && least <= farthest*chain.Spot && most >= chain.Spot/farthest:
		return nil
	case chain.Spot > 0 && powerOfTen(typical/chain.Spot) == 1000, chain.Spot == 0 && thousandths && isFlat(chain.Quotes, 1000):
		divideStrikes(chain, 1000, thousandths, found)
		return nil
	case chain.Spot > 0:
		return fmt.Errorf("the strikes run from %v to %v, and the spot is %v: write them in one unit", least, most, chain.Spot)
	case isFlat(chain.Quotes, 100):
		return fmt.Errorf("the premiums hardly change over strikes from %v to %v, so the two may be in different units: add the spot", least, most)
	}
	return nil
}

// isFlat reports whether sorted quotes change with the strike, and never by more than they could if strikes were so many times too large.
func isFlat(quotes []market.Quote, excess float64) bool {
	steepest := 0.0
	for i := 1; i < len(quotes); i++ {
		a, b := quotes[i-1], quotes[i]
		if a.Expiry == b.Expiry && a.Right == b.Right && a.Strike < b.Strike && a.Ask > 0 && b.Ask > 0 {
			steepest = max(steepest, (max(a.Bid-b.Ask, b.Bid-a.Ask))/(b.Strike-a.Strike))
		}
	}
	return steepest > 0 && steepest*excess <= mostSlope
}

func divideStrikes(chain *market.Chain, by float64, thousandths bool, found *findings) {
	for i := range chain.Quotes {
		chain.Quotes[i].Strike /= by
	}
	if thousandths && by == 1000 {
		found.add(market.Note, "strikes-rescaled", "the strikes are in thousandths, as OptionMetrics gives them, and were divided by 1000")
		return
	}
	found.add(market.Warning, "strikes-rescaled", "the strikes were divided by %v, which puts them in the unit of the premiums", by)
}
