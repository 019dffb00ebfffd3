package vanilla

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/market"
)

// The early-exercise premium is an integral over the exercise boundary, which
// is the fixed point of another integral (Andersen, Lake and Offengenden 2015,
// "High-performance American option pricing", system B). The boundary does not
// depend on the strike and is smooth in the vol, so an expiry solves it on a
// grid of vols, and every quote interpolates.
const (
	nodes      = 6    // Chebyshev nodes in √time that hold a boundary
	innerOrder = 6    // quadrature points of the boundary's integral
	outerOrder = 16   // and of the premium's
	sweeps     = 8    // iterations towards the fixed point
	volStep    = 0.12 // between the grid's vols, in logarithms
)

// Premium returns what the right to exercise early adds to the European price.
// It is 0 for a put when the rate is not above zero, and a call when the yield
// is not: that leaves out the sliver which exists if both are negative.
func (e *Expiry) Premium(right market.Right, strike, vol float64) float64 {
	if !e.American {
		return 0
	}
	// A call is a put with spot and strike, and rate and yield, exchanged.
	s, k, p, known := e.spot(), strike, put{e.Rate, e.Yield, e.Years}, &e.puts
	if right == market.Call {
		s, k, p, known = k, s, put{e.Yield, e.Rate, e.Years}, &e.calls
	}
	if p.rate <= 0 {
		return 0
	}
	depth := known.at(p, vol)
	x := math.Log(s / (k * p.ceiling()))
	atOnce := k - s - e.european(right, strike, vol)
	if x <= -depth[nodes-1] {
		return max(0, atOnce)
	}
	sum := 0.0
	for _, point := range rules().outer {
		t := p.years * point.share
		sd := vol * math.Sqrt(t)
		d := (x+point.depth(&depth)+(p.rate-p.yield)*t)/sd - sd/2
		sum += point.weight * (p.rate*k*math.Exp(-p.rate*t)*cdf(-d) - p.yield*s*math.Exp(-p.yield*t)*cdf(-d-sd))
	}
	return max(0, atOnce, sum*p.years)
}

// put is an American put of strike 1.
type put struct{ rate, yield, years float64 }

// ceiling returns the boundary just before expiry.
func (p put) ceiling() float64 {
	if p.yield > p.rate {
		return p.rate / p.yield
	}
	return 1
}

// boundary holds ln(ceiling / boundary) at each node. The last node is today.
type boundary [nodes]float64

// boundaries are those solved so far, by their vol's place on the grid.
type boundaries map[int]boundary

func (b *boundaries) at(p put, vol float64) (out boundary) {
	if *b == nil {
		*b = boundaries{}
	}
	i := int(math.Floor(math.Log(vol) / volStep))
	low := math.Exp(float64(i) * volStep)
	share := (vol/low - 1) / math.Expm1(volStep)
	for j, weight := range [2]float64{1 - share, share} {
		known, ok := (*b)[i+j]
		if !ok {
			known = p.solve(math.Exp(float64(i+j) * volStep))
			(*b)[i+j] = known
		}
		for n := range out {
			out[n] += weight * known[n]
		}
	}
	return out
}

func (p put) solve(vol float64) (depth boundary) {
	r, ceiling := rules(), math.Log(p.ceiling())
	// Start between the boundaries at expiry and of the perpetual put.
	drift := (p.rate-p.yield)/(vol*vol) - 0.5
	perpetual := max(1e-12, ceiling+math.Log1p(1/(drift+math.Sqrt(drift*drift+2*p.rate/(vol*vol)))))
	for n := range depth {
		depth[n] = -perpetual * math.Expm1(-2*vol*math.Sqrt(p.years*r.left[n])/perpetual)
	}
	for range sweeps {
		for n := range depth {
			left := p.years * r.left[n]
			var above, below float64
			add := func(t, moneyness, rateWeight, yieldWeight float64) {
				sd := vol * math.Sqrt(t)
				d := (moneyness+(p.rate-p.yield)*t)/sd - sd/2
				above += rateWeight * math.Exp(-p.rate*t) * cdf(d)
				below += yieldWeight * math.Exp(-p.yield*t) * cdf(d+sd)
			}
			add(left, ceiling-depth[n], 1, 1)
			for _, point := range r.inner[n] {
				add(left*point.share, point.depth(&depth)-depth[n], p.rate*left*point.weight, p.yield*left*point.weight)
			}
			if above > 0 && below > 0 {
				depth[n] = max(0, ceiling-math.Log(above/below))
			}
		}
	}
	return depth
}

// point is a quadrature point: a share of the time left, its weight, and the
// weights that interpolate the squared depth of the boundary to that moment.
type point struct {
	share, weight float64
	basis         [nodes]float64
}

func (p *point) depth(b *boundary) float64 {
	square := 0.0
	for n, weight := range p.basis {
		square += weight * b[n] * b[n]
	}
	return math.Sqrt(max(0, square))
}

type ruleSet struct {
	left  [nodes]float64 // the time left at each node, as a share of the whole
	inner [nodes][]point
	outer []point
}

var rules = sync.OnceValue(func() *ruleSet {
	var r ruleSet
	var roots [nodes + 1]float64 // √left; at the first, expiry, the depth is 0
	for n := range nodes {
		roots[n+1] = (1 - math.Cos(math.Pi*float64(n+1)/nodes)) / 2
		r.left[n] = roots[n+1] * roots[n+1]
	}
	// Time runs as sin² of the variable, which smooths the square roots at both ends.
	rule := func(order int, root float64) []point {
		angles, weights, points := make([]float64, order), make([]float64, order), make([]point, order)
		quad.Legendre{}.FixedLocations(angles, weights, 0, math.Pi/2)
		for i, angle := range angles {
			sin, cos := math.Sincos(angle)
			points[i] = point{share: sin * sin, weight: 2 * sin * cos * weights[i]}
			for n := range nodes {
				points[i].basis[n] = lagrange(roots[:], n+1, root*cos)
			}
		}
		return points
	}
	for n := range nodes {
		r.inner[n] = rule(innerOrder, roots[n+1])
	}
	r.outer = rule(outerOrder, 1)
	return &r
})

// lagrange returns, at x, the polynomial that is 1 at knot n and 0 at the others.
func lagrange(knots []float64, n int, x float64) float64 {
	product := 1.0
	for m, knot := range knots {
		if m != n {
			product *= (x - knot) / (knots[n] - knot)
		}
	}
	return product
}
