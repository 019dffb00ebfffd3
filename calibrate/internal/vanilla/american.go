package vanilla

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/internal/quant/normal"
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
func (e *Expiry) Premium(right market.Right, strike, vol float64) float64 {
	if !e.American {
		return 0
	}
	// A call is a put with spot and strike, and rate and yield, exchanged.
	s, k, rate, yield, known := e.Spot(), strike, e.Rate, e.Yield, &e.put
	if right == market.Call {
		s, k, rate, yield, known = k, s, yield, rate, &e.call
	}
	switch {
	case rate <= 0 && rate <= yield: // exercise earns nothing
		return 0
	case rate <= 0:
		if e.lattice == nil {
			e.lattice = newLattice(rate, yield, e.Years)
		}
		return k * e.lattice.premium(s/k, vol)
	}
	if *known == nil {
		*known = newPut(rate, yield, e.Years)
	}
	p := *known
	depth := p.boundary(vol)
	x := math.Log(s / (k * p.ceiling()))
	atOnce := k - s - e.european(right, strike, vol)
	if x <= -depth[nodes-1] {
		return max(0, atOnce)
	}
	sum := 0.0
	for i := range p.outer {
		m := &p.outer[i]
		interest, dividends := m.flows(x+m.point.depth(&depth), vol, -1)
		sum += k*interest - s*dividends
	}
	return max(0, atOnce, sum)
}

// put is an American put of strike 1, with the boundaries solved so far by their vol's place on the grid.
type put struct {
	rate, yield float64
	// The moments of each node's integral, those of its expiry, and those of the premium's integral.
	inner  [nodes][]moment
	expiry [nodes]moment
	outer  []moment
	solved map[int]boundary
}

// moment is a quadrature point with what does not depend on the vol: √time, the drift, and its discounted weights.
type moment struct {
	point                            *point
	root, drift, interest, dividends float64
}

// flows returns the moment's weights, each times the chance of being above the
// boundary (side 1) or below it (-1), from a log price that is above it by gap.
func (m *moment) flows(gap, vol, side float64) (interest, dividends float64) {
	sd := vol * m.root
	d := (gap+m.drift)/sd - sd/2
	return m.interest * normal.CDF(side*d), m.dividends * normal.CDF(side*(d+sd))
}

func newPut(rate, yield, years float64) *put {
	at := func(p *point, t, interest, dividends float64) moment {
		return moment{p, math.Sqrt(t), (rate - yield) * t, interest * math.Exp(-rate*t), dividends * math.Exp(-yield*t)}
	}
	over := func(points []point, span float64) []moment {
		out := make([]moment, len(points))
		for i, p := range points {
			out[i] = at(&points[i], span*p.share, rate*span*p.weight, yield*span*p.weight)
		}
		return out
	}
	r := rules()
	p := &put{rate: rate, yield: yield, outer: over(r.outer, years), solved: map[int]boundary{}}
	for n, share := range r.left {
		p.inner[n], p.expiry[n] = over(r.inner[n], years*share), at(nil, years*share, 1, 1)
	}
	return p
}

// ceiling returns the boundary just before expiry.
func (p *put) ceiling() float64 {
	if p.yield > p.rate {
		return p.rate / p.yield
	}
	return 1
}

// boundary holds ln(ceiling / boundary) at each node. The last node is today.
type boundary [nodes]float64

func (p *put) boundary(vol float64) (out boundary) {
	i := int(math.Floor(math.Log(vol) / volStep))
	low := math.Exp(float64(i) * volStep)
	share := (vol/low - 1) / math.Expm1(volStep)
	for j, weight := range [2]float64{1 - share, share} {
		known, ok := p.solved[i+j]
		if !ok {
			known = p.solve(math.Exp(float64(i+j) * volStep))
			p.solved[i+j] = known
		}
		for n := range out {
			out[n] += weight * known[n]
		}
	}
	return out
}

func (p *put) solve(vol float64) (depth boundary) {
	ceiling := math.Log(p.ceiling())
	// Start between the boundaries at expiry and of the perpetual put.
	drift := (p.rate-p.yield)/(vol*vol) - 0.5
	perpetual := max(1e-12, ceiling+math.Log1p(1/(drift+math.Sqrt(drift*drift+2*p.rate/(vol*vol)))))
	for n := range depth {
		depth[n] = -perpetual * math.Expm1(-2*vol*p.expiry[n].root/perpetual)
	}
	for range sweeps {
		for n := range depth {
			above, below := p.expiry[n].flows(ceiling-depth[n], vol, 1)
			for i := range p.inner[n] {
				m := &p.inner[n][i]
				interest, dividends := m.flows(m.point.depth(&depth)-depth[n], vol, 1)
				above, below = above+interest, below+dividends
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
