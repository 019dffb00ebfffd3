package calibrate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// RateCorrelation is an asset's correlation with the short rate, which moves from Today to LongRun as a [market.LongRun] says.
type RateCorrelation struct {
	Today, LongRun float64
	// HalfLifeDays is 0 if the correlation stays as it is today.
	HalfLifeDays float64
}

// WithoutRateVariance returns f with the vol curve and smile that, together with a random rate, give the vols that f has
// now. The findings tell of any that cannot be met. It is for currencies, and for assets in the currency of that rate.
//
// It changes only vols that are quoted, or stated by maturity. Past the last of those the asset's own vol goes on as the
// options' LongEnd says, and the rate's variance comes on top. Keep f itself for [Fit.Compare] and [Fit.Carry].
func (f Fit) WithoutRateVariance(model market.RateModel, c RateCorrelation, o Options) (Fit, []market.Finding) {
	if f.QuotedTo() == 0 || model.Vol == 0 || f.Asset.Vol.Variance(f.LastQuoted) == 0 {
		return f, nil
	}
	rate, quoted := randomRate{model, c}, f.WithSmile()
	times := quotedTimes(quoted.Vol, f.LastQuoted)
	own := rate.bootstrap(quoted.Vol, times)
	report := Fit{Asset: f.Asset}
	report.judgeRateVariance(rate, own)
	f.Asset.Vol = own
	if isGraded := quoted.Vol[len(quoted.Vol)-1].Maturity > f.LastQuoted+halfDay; isGraded {
		long := cmp.Or(o.Currency(quoted.Symbol).LongVol, o.longVol(o.Symbol(quoted.Symbol)))
		f.Asset.Vol = grade(own, own[len(own)-1].Maturity, long, o.LongEnd.Years)
	}
	if !smile.IsFlat(quoted) {
		surface := *f.Surface
		ownSmile := rate.ownSmile(quoted, f.Asset.Vol, f.LastQuoted)
		if err := smile.Check(ownSmile); err == nil {
			surface.Smile = *ownSmile
		} else {
			report.find(market.Warning, "rate-variance-exceeds", 0, "the rate's variance cannot be taken out of its smile (%v), which keeps its "+
				"shape, so its options' prices move: check the rate model and its vols", err)
		}
		f.Surface = &surface
	}
	return f, report.Findings
}

// quotedTimes returns the curve's maturities up to the last quoted one.
func quotedTimes(curve market.VolCurve, last float64) (times []float64) {
	for _, p := range curve {
		if p.Maturity < last-halfDay {
			times = append(times, p.Maturity)
		}
	}
	return append(times, last)
}

// A miss in vol over smallRateMiss is a warning. Smaller ones come of neighbouring expiries that have the same total variance.
const smallRateMiss = 0.001

// judgeRateVariance holds the vols that the asset's own and the rate give together against f's.
func (f *Fit) judgeRateVariance(rate randomRate, own market.VolCurve) {
	var worst market.VolPoint
	miss := 0.0
	for _, p := range own {
		vol := math.Sqrt(rate.total(own, p.Maturity) / p.Maturity)
		if gap := vol - f.Asset.Vol.Vol(p.Maturity); gap > miss {
			worst, miss = market.VolPoint{Maturity: p.Maturity, Vol: vol}, gap
		}
	}
	last := own[len(own)-1]
	f.find(market.Note, "rate-variance", 0, "with the rate's variance taken out, its own vol to %.2f years is %.2f%%, of the %.2f%% quoted",
		last.Maturity, 100*last.Vol, 100*f.Asset.Vol.Vol(last.Maturity))
	if miss > smallRateMiss {
		f.find(market.Warning, "rate-variance-exceeds", 0, "the rate adds more variance than its quotes hold, so its options are priced too "+
			"high, at worst on a vol of %.2f%% for %.2f%% to %.2f years: "+
			"check the rate model and its vols, or give it a duration if it holds bonds",
			100*worst.Vol, 100*(worst.Vol-miss), worst.Maturity)
	}
}

// A randomRate gives what the short rate adds to the variance of an asset's forward. To a maturity T, that forward's
// logarithm moves by σ(s) dW + σᵣ B(T − s) dWᵣ, where σ is the asset's own vol (Brigo and Mercurio 2006, appendix B).
type randomRate struct {
	market.RateModel
	correlation RateCorrelation
}

// variance returns σᵣ² ∫B² to a maturity.
func (r randomRate) variance(maturity float64) float64 {
	return r.Vol * r.Vol * hullwhite.IntegralBSquared(r.MeanReversion, maturity)
}

// exposure returns σᵣ ∫ρ(s) B(maturity − s) ds between two times. Times the asset's vol there, that is a covariance.
func (r randomRate) exposure(from, to, maturity float64) float64 {
	// After so many half-lives, today's correlation counts for under 1e-9.
	const halfLives, points = 30, 16
	a, c := r.MeanReversion, r.correlation
	whole := hullwhite.IntegralB(a, maturity-from) - hullwhite.IntegralB(a, maturity-to)
	if c.HalfLifeDays == 0 {
		return r.Vol * c.Today * whole
	}
	halfLife, fading := c.HalfLifeDays/365, 0.0
	if to = min(to, halfLives*halfLife); to > from {
		fading = quad.Fixed(func(s float64) float64 { return math.Exp2(-s/halfLife) * hullwhite.B(a, maturity-s) }, from, to, points, nil, 0)
	}
	return r.Vol * (c.LongRun*whole + (c.Today-c.LongRun)*fading)
}

// covariance returns σᵣ ∫ρ σ B(maturity − s) ds, over as much of the time to the maturity as the own vol curve's points span.
func (r randomRate) covariance(own market.VolCurve, maturity float64) (sum float64) {
	from, before := 0.0, 0.0
	for _, p := range own {
		if from >= maturity {
			break
		}
		variance := p.Vol * p.Vol * p.Maturity
		sum += math.Sqrt(max(variance-before, 0)/(p.Maturity-from)) * r.exposure(from, min(p.Maturity, maturity), maturity)
		from, before = p.Maturity, variance
	}
	return sum
}

// total returns the forward's variance to a maturity within the own vol curve.
func (r randomRate) total(own market.VolCurve, maturity float64) float64 {
	return own.Variance(maturity) + 2*r.covariance(own, maturity) + r.variance(maturity)
}

// bootstrap returns the own vol curve that meets the quoted one at each of the times, and at steps between them. Where
// the steps cannot all be met it takes one, since the quoted curve between its points is only an interpolation.
func (r randomRate) bootstrap(quoted market.VolCurve, times []float64) (own market.VolCurve) {
	from := 0.0
	for _, to := range times {
		longer, met := r.extend(own, quoted, between(from, to))
		if !met {
			longer, _ = r.extend(own, quoted, []float64{to})
		}
		own, from = longer, to
	}
	return own
}

// between returns the steps after one time and up to another. They are those of a grid that is
// yearly from three years on, and finer before, where the correlation bends the own vol most.
func between(from, to float64) (times []float64) {
	for _, t := range merged([]float64{1.0 / 52, 1.0 / 12, 0.25, 0.5, 1.5, 2.5}, wholeYears(to)) {
		if t > from && t < to && !areNear(t, from) && !areNear(t, to) {
			times = append(times, t)
		}
	}
	return append(times, to)
}

// areNear reports whether a time is so near another that it needs no point of its own.
func areNear(t, other float64) bool { return math.Abs(t-other) < min(t, 1)/4 }

// leastOwnVol is the share of the quoted forward vol that the asset always keeps, so that its smile has a width.
const leastOwnVol = 0.1

// extend adds a point at each time, and reports whether they all meet the quoted variance.
func (r randomRate) extend(own, quoted market.VolCurve, times []float64) (longer market.VolCurve, met bool) {
	own, met = slices.Clone(own), true
	for _, t := range times {
		from := 0.0
		if len(own) > 0 {
			from = own[len(own)-1].Maturity
		}
		// The step's vol σ solves span·σ² + 2·exposure·σ = rest.
		span, exposure, before := t-from, r.exposure(from, t, t), own.Variance(from)
		rest := quoted.Variance(t) - before - 2*r.covariance(own, t) - r.variance(t)
		vol := (math.Sqrt(exposure*exposure+span*rest) - exposure) / span
		if least := leastOwnVol * math.Sqrt(max(quoted.Variance(t)-quoted.Variance(from), 0)/span); !(vol >= least) {
			vol, met = least, false
		}
		own = append(own, market.VolPoint{Maturity: t, Vol: math.Sqrt((before + span*vol*vol) / t)})
	}
	return own, met
}
