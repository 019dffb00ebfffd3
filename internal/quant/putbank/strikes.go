package putbank

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A strike, or a fund's value, is placed by its score: (ln(it/forward) + s²/2)/s, where s is the width of its table.
// The knots are even in the score's inverse hyperbolic sine, so they are dense at the smile's peak and reach far into
// its wings: from a score of about −50 to 15, with some spare at each end.
const (
	knotStep  = 0.125
	firstKnot = -5.0
	knots     = 71
	// spareKnots at each end take no path, so that the filters lose nothing.
	spareKnots = 3
)

func score(k, width float64) float64 { return k/width + width/2 }

func logStrike(score, width float64) float64 { return width * (score - width/2) }

// A table's width is the clock's deviation while that is small, and never passes mostWidth.
// Strikes grow exponentially from knot to knot, which splines could not follow if they were further apart.
const mostWidth = 2

func widthOf(deviation float64) float64 {
	return deviation / math.Sqrt(1+deviation*deviation/(mostWidth*mostWidth))
}

// place returns where a score is among the knots.
func place(score float64) float64 { return (math.Asinh(score) - firstKnot) / knotStep }

// spline returns the weights of the cubic B-splines at the four knots around a point that is the share u past the second.
func spline(u float64) (a, b, c, d float64) {
	v := 1 - u
	a, d = v*v*v*(1.0/6), u*u*u*(1.0/6)
	return a, 2.0/3 - u*u + 3*d, 2.0/3 - v*v + 3*a, d
}

// A histogram counts paths by knot. Each path is spread over four knots by a B-spline, so the counts are twice
// differentiable in the paths. A gamma from bumps, however small, then has none of the noise of a payoff's kink.
// With random rates a path counts for its deflator over the discount factor.
type histogram struct {
	counts curve
	// sum is that of the paths' deflated values, and surplus that of what they count for, less 1 each.
	sum, surplus float64
}

// add counts some of the fund's deflated values, which it overwrites. deflators is nil for certain rates, and spare is as long.
func (h *histogram) add(values, deflators, spare []float64, width float64) {
	const farthest = 1e3
	h.sum += vec.Sum(values)
	if deflators != nil {
		h.surplus += vec.Sum(deflators) - float64(len(deflators))
		vec.Div(values, values, deflators)
	}
	vec.Log(values, values)
	vec.Affine(values, 1/width, values, width/2)
	vec.Clamp(values, values, -farthest, farthest)
	vec.Mul(spare, values, values)
	vec.Affine(spare, 1, spare, 1)
	vec.Sqrt(spare, spare)
	vec.Add(values, values, spare)
	vec.Log(values, values)
	vec.Affine(values, 1/knotStep, values, -firstKnot/knotStep)
	vec.Clamp(values, values, spareKnots+1, knots-spareKnots-3)
	for path, at := range values {
		if math.IsNaN(at) { // an overflow, which the sum takes to the price
			continue
		}
		i := int(at)
		a, b, c, d := spline(at - float64(i))
		if deflators != nil {
			w := deflators[path]
			a, b, c, d = w*a, w*b, w*c, w*d
		}
		near := h.counts[i-1 : i+3 : i+3]
		near[0], near[1], near[2], near[3] = near[0]+a, near[1]+b, near[2]+c, near[3]+d
	}
}

// A curve has a figure for each knot.
type curve [knots]float64

// bend returns the second differences, which are 0 at the ends.
func (c curve) bend() (out curve) {
	for i := 1; i < knots-1; i++ {
		out[i] = c[i-1] - 2*c[i] + c[i+1]
	}
	return out
}

// sharpened returns (1 − δ²/6 + fourth·δ⁴) c, where δ² takes second differences. That undoes a cubic B-spline's blur.
func (c curve) sharpened(fourth float64) curve {
	second := c.bend()
	for i, d := range second.bend() {
		c[i] += fourth*d - second[i]/6
	}
	return c
}

// The terms in δ⁴ that undo the blur of counting a density, and of summing splines at their knots.
const countedBlur, summedBlur = 7.0 / 240, 1.0 / 36

// A ladder is the knots of one node.
type ladder struct {
	width float64
	// strikes are over the forward, and rises are their slopes by the knot.
	strikes, rises curve
	// lognormal is the mean of min(fund, strike) for a lognormal fund on the clock.
	lognormal curve
	// slopes are those of that mean on the fund's own, for such a fund. The fund's mean is known, so it is a control.
	slopes curve
	// deflatorSlopes are its slopes on the deflator's mean, which is a control too.
	deflatorSlopes curve
}

func newLadder(deviation float64) *ladder {
	const mostLog, leastDeviation = 600, 1e-3
	l := &ladder{width: widthOf(deviation)}
	for i := range knots {
		u := firstKnot + knotStep*float64(i)
		z := math.Sinh(u)
		k := logStrike(z, l.width)
		l.strikes[i] = math.Exp(k)
		l.rises[i] = l.strikes[i] * l.width * math.Cosh(u) * knotStep
		l.lognormal[i] = meanOfLesser(0, k, deviation)
		// Weighting by a lognormal X moves its log by s², which gives the covariance. The floor keeps its digits.
		s := max(deviation, leastDeviation)
		k = logStrike(z, widthOf(s))
		shift := min(s*s, mostLog)
		l.slopes[i] = (meanOfLesser(shift, k, s) - meanOfLesser(0, k, s)) / math.Expm1(shift)
	}
	return l
}

// control sets the slopes for a fund with a random deflator, or with a mean that is not known. They are the regression
// of min(deflated fund, strike × deflator) on the two, in a sketch. A deflator with a long tail thus gets little weight.
func (l *ladder) control(k sketch, meanKnown bool) {
	// Scaling keeps the moments finite and keeps their digits. The ridge drops a control that hardly varies.
	const leastVariance, mostVariance, ridge = 1e-6, 300, 1e-8
	largest := max(k.variance(), k.fund, k.deflator)
	scale := min(max(largest, leastVariance), mostVariance) / largest
	k = sketch{scale * k.fund, scale * k.deflator, scale * k.both}
	s, floor := math.Sqrt(max(k.variance(), ridge*scale*largest)), ridge*scale*largest
	fund, deflator, both := math.Expm1(k.fund)*(1+ridge)+floor, math.Expm1(k.deflator)*(1+ridge)+floor, math.Expm1(k.both)
	for i := range knots {
		strike := logStrike(math.Sinh(firstKnot+knotStep*float64(i)), widthOf(s))
		mean := meanOfLesser(0, strike, s)
		onFund, onDeflator := meanOfLesser(k.fund, strike+k.both, s)-mean, meanOfLesser(k.both, strike+k.deflator, s)-mean
		l.slopes[i] = 0
		if meanKnown {
			l.slopes[i] = (onFund*deflator - onDeflator*both) / (fund*deflator - both*both)
		}
		if k.deflator > 0 {
			l.deflatorSlopes[i] = (onDeflator - l.slopes[i]*both) / deflator
		}
	}
}

// meanOfLesser returns the mean of min(X, eᵏ) for a lognormal X with the mean eᶠ (Black 1976).
func meanOfLesser(f, k, deviation float64) float64 {
	z := score(k-f, deviation)
	return (math.Exp(f)*math.Erfc((deviation-z)/math.Sqrt2) + math.Exp(k)*math.Erfc(z/math.Sqrt2)) / 2
}

// excess returns the B-spline coefficients of a put's value less the lognormal one, in widths, from a count of so many paths.
//
// The put is the strike less the mean of min(fund, strike). That mean is a trapezoid sum over the density, with
// the first two of Euler and Maclaurin's terms for the kink at the strike.
func (l *ladder) excess(h *histogram, paths float64) (out curve) {
	var chances, above curve
	vec.Affine(chances[:], 1/paths, h.counts[:], 0)
	chances = chances.sharpened(countedBlur)
	for i := knots - 1; i > 0; i-- {
		above[i-1] = above[i] + chances[i]
	}
	bends, miss, below := chances.bend(), h.sum/paths-1, 0.0
	for i, strike := range l.strikes {
		below += chances[i] * strike
		lesser := below + strike*above[i] - l.rises[i]*(chances[i]/12-bends[i]/240)
		out[i] = (l.lognormal[i] - lesser + l.slopes[i]*miss + l.deflatorSlopes[i]*h.surplus/paths) / l.width
	}
	return out.sharpened(summedBlur)
}
