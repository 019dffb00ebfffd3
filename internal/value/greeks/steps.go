package greeks

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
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

// Wide steps suit the plain paths of local vol. Only the paths that cross a strike show a gamma, and only those that cross
// a barrier show its part of any Greek. A fine step takes few across, or none, and then the error misses that part too.
const (
	wideSpot        = 0.2
	wideVol         = 0.06
	wideSkew        = 0.1
	wideCorrelation = 0.02
	// Policies share one step, which must suit one that matures in a day. Their tables are smooth, so it need not be wide.
	sharedSpot = 0.1
	day        = 1.0 / 365
	// In strike, each move has tables of its own, whose noise needs a wider step. What that causes is then measured.
	sharedInStrike = 4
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
	wide := wideSpot * deviation
	if s.Watched {
		// The price is smooth over the way to a barrier, which twice the step must not pass, and over the move to the next fixing.
		wide = min(wideSpot*math.Sqrt(a.Vol.Variance(s.Maturity)), max(s.Clearance/2, deviation))
	}
	if s.Shared {
		wide = sharedSpot * math.Sqrt(a.Vol.Variance(day))
		if s.Sticky == riskfactor.InStrike {
			wide *= sharedInStrike
		}
	}
	return step{min(max(fineSpot*deviation, leastSpot), mostFineSpot), min(max(wide, leastSpot), mostWideSpot)}
}

func volStep(a market.Asset) step {
	lowest := lowestVol(a)
	return step{max(min(fineVol*lowest, mostFineVol), leastVol), max(min(wideVol*lowest, mostWideVol), leastVol)}
}

func (s Subject) rateStep(assets []market.Asset) step {
	wide := mostWideRate
	for _, a := range assets {
		wide = min(wide, wideRate*min(lowestVol(a), 1)/math.Sqrt(s.Maturity))
	}
	return step{fineRate, max(wide, leastWideRate)}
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
