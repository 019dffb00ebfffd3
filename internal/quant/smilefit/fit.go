// Package smilefit fits a smile that is free of arbitrage to implied vols.
//
// All slices are fitted together, by Gauss-Newton steps in the logarithms of their coefficients. The cost has
// four parts: the quotes' distances from the model (quotes.go), the roughness of the slices (smooth.go), extreme
// slopes (bounds.go), and any local variance that nears zero (calendar.go). A slice's form allows no butterfly arbitrage.
package smilefit

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// coefficients is how many each slice has: one for each quarter of a standard deviation.
const coefficients = 41

// A Quote is the range of implied vols that is allowed at K = ln(strike/forward). Bid is 0 if there is only an ask.
type Quote struct{ K, Bid, Ask float64 }

// An Expiry holds the quotes of one maturity, in years. At least one has a bid.
type Expiry struct {
	Maturity float64
	// Vol is a rough one at the forward, from which the search starts.
	Vol    float64
	Quotes []Quote
}

// Fit returns the smoothest surface that passes through most of the quotes, as its vols at the forward
// and its smile around them. The expiries must be in order.
func Fit(expiries []Expiry) (market.VolCurve, *market.Smile, error) {
	return fit(expiries, quotedBlurs)
}

// The cost of a quote far from the model is nearly flat, so the search starts with every spread blurred, and sharpens
// them in stages (graduated non-convexity: Blake and Zisserman 1987). A blur is the least half spread, as a share of the vol.
var quotedBlurs = []float64{0.1, 0.02, 0.004, 0.0008}

// stiffenings is how often the penalty on small local variances may be raised, if the quotes overpower it.
const stiffenings = 3

func fit(expiries []Expiry, blurs []float64) (market.VolCurve, *market.Smile, error) {
	const rough, fine, stiffer = 1, 0.02, 30 // two tolerances, and a factor
	p := newProblem(expiries)
	for _, p.blur = range blurs[:len(blurs)-1] {
		p.minimise(rough)
	}
	p.blur = blurs[len(blurs)-1]
	p.minimise(fine)
	for range stiffenings {
		if !slices.ContainsFunc(p.spans, span.isTight) {
			break
		}
		p.stiffness *= stiffer
		p.minimise(fine)
	}
	return p.surface()
}

// A layer is a slice in the making.
type layer struct {
	maturity float64
	targets  []target
	// first is the place of its first unknown.
	first   int
	slice   *smile.Slice
	weights growthWeights
}

type problem struct {
	// x holds the logarithms of the slopes, slice after slice.
	x         []float64
	layers    []*layer
	spans     []span
	roughness []square
	bounds    []bounds
	equations *system
	// blur is the least half spread, and stiffness multiplies the penalty on small local variances.
	blur, stiffness float64
}

// newProblem starts from slices without skew, of rising width.
func newProblem(expiries []Expiry) *problem {
	p := &problem{equations: newSystem(len(expiries)), stiffness: 1}
	variance, before := 0.0, 0.0
	for i, e := range expiries {
		l := &layer{maturity: e.Maturity, first: len(p.x)}
		for _, q := range e.Quotes {
			l.targets = append(l.targets, newTarget(q, e.Maturity))
		}
		own := e.Vol * e.Vol * e.Maturity
		if i > 0 {
			p.spans = append(p.spans, newSpan(p.layers[i-1], l))
			own = max(own, variance*(1+2*leastForwardVariance*(e.Maturity/before-1)))
		}
		variance, before = own, e.Maturity
		for c := range coefficients {
			z := score(float64(c))
			p.x = append(p.x, math.Log(firstSlope(variance, z)))
			p.bounds = append(p.bounds, slopeBounds(math.Sqrt(variance), z))
		}
		p.layers = append(p.layers, l)
	}
	p.roughness = roughness(p.layers)
	return p
}

// firstSlope gives a narrow slice fat tails, as a short expiry's farthest quotes would otherwise be out of reach.
func firstSlope(variance, z float64) float64 {
	const wide = 0.04 // a variance
	return math.Sqrt(variance * (1 + z*z/4*wide/(wide+variance)))
}

// moveTo makes the slices of x, and returns the cost of the quotes.
func (p *problem) moveTo(x []float64) (cost float64) {
	for _, l := range p.layers {
		slopes := make([]float64, coefficients)
		vec.Exp(slopes, x[l.first:])
		l.slice = smile.NewSlice(slopes)
		cost += l.quoteCost(p.blur)
	}
	return cost
}

// penalties returns the rest of the cost at x, to which the slices have moved, and adds it to the equations if there are any.
func (p *problem) penalties(equations *system, x []float64) (cost float64) {
	for _, s := range p.roughness {
		cost += s.cost(equations, x)
	}
	for place, b := range p.bounds {
		cost += b.cost(equations, x, place)
	}
	for i := range p.spans {
		cost += p.spans[i].cost(equations, p.stiffness)
	}
	return cost
}

// linearise sets up the equations at the current slices, and returns the penalties.
func (p *problem) linearise() float64 {
	p.equations.reset()
	for _, l := range p.layers {
		g := l.slice.Gradient()
		l.addQuotes(p.equations, g, p.blur)
		l.weights.set(l.slice, g)
	}
	for i := range p.spans {
		p.spans[i].prepare()
	}
	return p.penalties(p.equations, p.x)
}

// minimise takes steps until one promises to save less than tolerance for each slice.
func (p *problem) minimise(tolerance float64) {
	const mostSteps, mostHalvings, longestMove = 40, 12, 1.0
	move, trial := make([]float64, len(p.x)), make([]float64, len(p.x))
	cost := p.moveTo(p.x)
	for range mostSteps {
		total := cost + p.linearise()
		if !p.equations.step(move) {
			return
		}
		promised := -vec.Dot(move, p.equations.gradient) / 2
		length := min(1, longestMove/max(slices.Max(move), -slices.Min(move)))
		for halvings := 0; ; halvings++ {
			vec.Axpy(trial, length, move, p.x)
			cost = p.moveTo(trial)
			if cost+p.penalties(nil, trial) < total {
				break
			}
			if halvings == mostHalvings {
				p.moveTo(p.x)
				return
			}
			length /= 2
		}
		copy(p.x, trial)
		if promised < tolerance*float64(len(p.layers)) {
			return
		}
	}
}

// surface returns the slices as they are stored.
func (p *problem) surface() (curve market.VolCurve, fitted *market.Smile, err error) {
	fitted = &market.Smile{}
	variance := 0.0
	for _, l := range p.layers {
		deviation, slopes := l.slice.Deviation(), l.slice.Slopes()
		if !(deviation > 0) || math.IsInf(deviation, 0) {
			return nil, nil, errors.New("the vols are too large or too small for a distribution to be fitted to them")
		}
		variance = max(variance, deviation*deviation)
		curve = append(curve, market.VolPoint{Maturity: l.maturity, Vol: math.Sqrt(variance / l.maturity)})
		shape, highest := make([]float64, coefficients), 0.99*smile.MostSlopeRatio*slices.Min(slopes)
		for i, slope := range slopes {
			shape[i] = rounded(min(slope, highest) / deviation)
		}
		fitted.Slices = append(fitted.Slices, market.SmileSlice{Maturity: l.maturity, Shape: shape})
	}
	return curve, fitted, smile.Check(fitted)
}

// rounded keeps five digits, which moves no vol by over a thousandth of a point, and keeps a stored run small.
func rounded(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 5, 64), 64)
	return x
}
