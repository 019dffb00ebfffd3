package greeks

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Fine steps suit a formula, and an estimator that is smooth in its inputs: both sides are priced on one plan and share their noise.
const (
	// A spot moves by this share of its standard deviation over the contract's horizon, within bounds.
	fineSpot, leastSpot, mostFineSpot = 0.01, 1e-4, 0.01
	// A vol moves by this share of the lowest on its curve, within bounds.
	fineVol, leastVol, mostFineVol = 0.002, 1e-6, 5e-4
	fineSkew                       = 1e-3
	fineRate                       = 1e-5
	fineCorrelation                = 1e-3
)

// Wide steps suit plain paths. Only the paths that cross a strike show a gamma, and only those that cross
// a barrier show its part of any Greek. A fine step takes few across, or none, and then the error misses that part too.
const (
	wideSpot = 0.2
	// A spot may move by nearJump of its deviation up to a jump. It moves more only if twice the step stops clearOfJump deviations short.
	nearJump        = 0.4
	clearOfJump     = 2.5
	wideVol         = 0.06
	wideSkew        = 0.1
	wideCorrelation = 0.02
	// Policies share one step, which must suit one that matures in a day. Their tables are smooth, so it need not be wide.
	sharedSpot = 0.1
	day        = 1.0 / 365
	// In strike, each move has tables of its own, whose noise needs a wider step. What that causes is then measured.
	sharedInStrike = 4
	// A projected policy has no table, so its spot moves by this share of a year's deviation.
	projectedSpot = 0.05
	// Rates of death and lapse move by this share. It leaves under 0.1%, and a smaller one drowns in the kernel's rounding.
	decrementStep = 0.05
	// The rate moves a forward by this share of its standard deviation at maturity.
	wideRate = 0.04

	mostWideSpot, mostWideVol   = 0.05, 0.02
	leastWideRate, mostWideRate = 5e-4, 0.02
)

// A step is the size of a bump. The fine one serves too where the wide one would leave the valid markets.
type step struct{ fine, wide float64 }

func (s step) over(divisor float64) step { return step{s.fine / divisor, s.wide / divisor} }

// spotStep returns a share of the spot.
func (s Subject) spotStep(a market.Asset) step {
	deviation := math.Sqrt(a.Vol.Variance(s.Horizon))
	wide := wideSpot * math.Sqrt(a.Vol.Variance(cmp.Or(s.LastFixing, s.Maturity)))
	fine, jumps := fineSpot*deviation, s.Jumps
	if s.Watched && jumps == nil {
		jumps = []Jump{{Time: s.Horizon}}
	}
	for _, j := range jumps {
		deviation := math.Sqrt(a.Vol.Variance(j.Time))
		wide = min(wide, max(nearJump*deviation, (j.Clearance-clearOfJump*deviation)/2))
		if room := j.Clearance / 3; j.Kink && vec.Finite(room) { // twice the step must stay short of it
			fine, wide = min(fine, room), min(wide, room)
		}
	}
	if s.ExerciseNow { // the price is the payoff, and a longer step might cross the boundary
		fine = leastSpot
	}
	if s.Projected {
		wide = projectedSpot * math.Sqrt(a.Vol.Variance(1))
	} else if s.Shared {
		wide = sharedSpot * math.Sqrt(a.Vol.Variance(day))
		if s.Sticky == riskfactor.InStrike {
			wide *= sharedInStrike
		}
	}
	return step{min(max(fine, leastSpot), mostFineSpot), min(max(wide, leastSpot), mostWideSpot)}
}

func volStep(a market.Asset) step {
	lowest := lowestVol(a)
	return step{max(min(fineVol*lowest, mostFineVol), leastVol), max(min(wideVol*lowest, mostWideVol), leastVol)}
}

func (s Subject) rateStep(assets []market.Asset) step {
	wide := mostWideRate
	for _, a := range assets {
		if riskfactor.IsBondFund(a) && !slices.ContainsFunc(assets, riskfactor.IsEquity) {
			a = withLeastVol(a)
		}
		wide = min(wide, wideRate*min(lowestVol(a), 1)/math.Sqrt(s.Maturity))
	}
	return step{fineRate, max(wide, leastWideRate)}
}

// rateVolStep is a share's, but for its bounds: the rate's vol is some twenty times less.
func rateVolStep(vol float64) step {
	return step{max(fineVol*vol, leastVol), max(wideVol*vol, leastVol)}
}

// withLeastVol sizes the steps of a bond fund or a pegged currency, whose own vol says little of the contract's.
func withLeastVol(a market.Asset) market.Asset {
	const bondFundVol = 0.05 // about that of a duration of 7 years
	if a.Vol.Vol(1) < bondFundVol {
		a.Vol = market.FlatVol(bondFundVol)
	}
	return a
}

// lowestVol returns the lowest that is above 0, or infinity.
func lowestVol(a market.Asset) float64 {
	lowest := math.Inf(1)
	for _, p := range a.Vol {
		if p.Vol > 0 {
			lowest = min(lowest, p.Vol)
		}
	}
	return lowest
}

const (
	// A jump is imminent within imminentDays, and within imminentDeviations of an asset over that time.
	imminentDays       = 10
	imminentDeviations = 5
	// The Greeks then take the power of two under pathsByTolerance/tolerance paths, if the price took fewer.
	pathsByTolerance = 8
)

// Method returns a better method for the Greeks than the price's, which took so many paths, if a jump is imminent. They then turn
// on the next days' draws, which matter little to the price and so come last in its paths. Step by step, they come first.
func (d *Design) Method(m price.Method, paths int64) (_ price.Method, ok bool) {
	if !d.jumpIsImminent() {
		return m, false
	}
	m.Construction = cmp.Or(m.Construction, price.Step)
	if full := price.DefaultMethod().With(m); m.Paths == 0 {
		enough := int64(min(pathsByTolerance/full.Tolerance, float64(full.MaxPaths)))
		m.Paths = max(paths, 1<<(bits.Len64(uint64(enough))-1))
	}
	return m, true
}

func (d *Design) jumpIsImminent() bool {
	return d.nearJumps() && slices.ContainsFunc(d.subject.Jumps, func(j Jump) bool {
		near := func(a market.Asset) bool { return j.Clearance < imminentDeviations*math.Sqrt(a.Vol.Variance(j.Time)) }
		return j.Time <= imminentDays*day && slices.ContainsFunc(d.assets, near)
	})
}
