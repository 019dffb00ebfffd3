package rebalanced

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Choices are what a conditional estimator settles on. A scenario that keeps
// its base case's choices stays on the same draws.
type Choices struct {
	// periods is how many the base case has. A later day drops the first, not the last.
	periods int
	// aligned gives the first draw to the linear part of the log fund.
	aligned bool
	// shifts are the means that the first draw is tried with. Each path is followed from all of them.
	shifts []float64
	// side is 1 if the call is simulated and -1 if the put is. The other follows by parity.
	side float64
	// capped takes the strike off a simulated put that nearly always pays it.
	capped bool
	// controls is 1, or 0 where the first draw settles the quadratic part and the control would be rounding error.
	controls int
}

// A leg is what the estimator needs of one distinct period.
type leg struct {
	*growth.Factors
	// slope is the length of Slope, and unit its direction.
	slope float64
	unit  []float64
	// mix is n × n: the loadings, and in a last column their product with unit.
	mix []float64
	// halves are half the shares. The log growth's second-order part is a quadratic
	// form in the draws, with the given trace, and the value bend along unit.
	halves      []float64
	trace, bend float64
}

func newLeg(period *growth.Period) *leg {
	n := len(period.Shares)
	k, buffer := n-1, make([]float64, n*n+2*n)
	l := &leg{Factors: period.Factors(), mix: buffer[:n*n], halves: buffer[n*n:][:n], unit: buffer[n*n+n:][:k]}
	if l.slope = math.Sqrt(vec.Dot(l.Slope, l.Slope)); l.slope > 0 {
		vec.Affine(l.unit, 1/l.slope, l.Slope, 0)
	}
	l.trace, l.bend = -l.slope*l.slope/2, -l.slope*l.slope/2
	for j, share := range period.Shares {
		row := l.Loadings[j*k:][:k]
		along := vec.Dot(row, l.unit)
		copy(l.mix[j*n:], row)
		l.mix[j*n+k], l.halves[j] = along, share/2
		l.trace += share / 2 * vec.Dot(row, row)
		l.bend += share / 2 * along * along
	}
	return l
}

type conditional struct {
	Choices
	legs []*leg
	// left[t] is the variance of the linear parts of the periods from t on.
	left []float64
	// first is the coordinate of the first period's first draw.
	first int

	fund, strike, parity float64
	// common is the variance integrated exactly, and variance about the whole.
	common, variance float64
	// Given the first draw z, the quadratic part has the mean trace + bend·(z² − 1).
	trace, bend float64
}

// Conditional draws only the differences between the assets' returns. Given
// those, the final value is lognormal, and the payoff's mean is Black's formula.
// Three things then flatten what is left:
//
//   - The first draw sets the sum of the periods' linear parts, and each period
//     takes its share of what remains of that sum. This does the work of a
//     Householder reflection without holding a whole path in memory.
//   - That draw is shifted to where the payoff matters, so that an option far
//     out of the money is reached, and only that side of parity is simulated.
//   - The sum of the quadratic parts, whose mean given the first draw is known, is a control.
//
// The strike must be positive. base is nil, or the choices of the case that this one is a scenario of.
func Conditional(o Option, base *Choices) (sim.Estimator, Choices) {
	periods := o.Process.Periods(o.Maturity)
	c := &conditional{
		legs: make([]*leg, len(periods)), left: make([]float64, len(periods)+1),
		fund: o.Value * o.Process.Prepaid(periods, o.Maturity), strike: o.strike(),
	}
	known := map[*growth.Period]*leg{}
	for t := len(periods) - 1; t >= 0; t-- {
		l := known[periods[t]]
		if l == nil {
			l = newLeg(periods[t])
			known[periods[t]] = l
		}
		c.legs[t], c.left[t] = l, c.left[t+1]+l.slope*l.slope
		c.common += l.Common
		c.variance += periods[t].Variance
		c.trace += l.trace
		c.bend += l.bend * l.slope * l.slope
	}
	if base != nil {
		c.Choices = *base
	} else {
		c.choose()
	}
	if c.side != o.Sign {
		c.parity = o.Sign * (c.fund - c.strike)
	}
	if c.capped {
		c.parity += c.strike
	}
	k := o.Process.Assets() - 1
	c.first = k * max(c.periods-len(periods), 0)
	if c.aligned {
		c.first++
	}
	if c.aligned && c.left[0] > 0 {
		c.bend /= c.left[0]
	} else {
		c.bend = 0
		clear(c.left)
	}
	dim := c.first + k*len(periods)
	e := sim.Estimator{Dim: dim, Sample: c.sample, Controls: c.controls, Rows: 3*k + 12, MinPoints: 32}
	e.Cost = float64(len(c.shifts)) * (2*float64(dim+len(periods)) + 6)
	if c.common < c.variance/smoothingParts {
		e.MinPoints = kinkedPoints
	}
	return e, c.Choices
}

const (
	// With under one part in smoothingParts of the variance in common, little is left of Black's
	// smoothing. The payoff then keeps its kink, and needs kinkedPoints in each replicate.
	smoothingParts = 100
	kinkedPoints   = 256
	// A linear part under leastLinear of the variance, or a quadratic one under leastQuadratic, is rounding.
	leastLinear    = 1e-6
	leastQuadratic = 1e-8
	// Under tameVariance a call's tail is light enough to simulate at any strike.
	tameVariance = 0.5
	// Past collapseVariance the fund mostly collapses, and a put varies only on the rare paths that reach its strike.
	collapseVariance = 4
	// Another route to the strike gets a shift unless it is less likely than the main one by a factor of exp(otherRouteCost/2).
	otherRouteCost = 24
	// maxShift is the furthest that the first draw is moved, in standard deviations. The approximations that aim it fail beyond.
	maxShift = 8
)

func (c *conditional) choose() {
	c.periods, c.side, c.shifts = len(c.legs), -1, []float64{0}
	c.aligned = c.left[0] > leastLinear*min(c.variance, 1)
	var bend float64
	if c.aligned {
		bend = c.bend / c.left[0]
	}
	if c.trace-bend > leastQuadratic*c.variance {
		c.controls = 1
	}
	// A put is bounded, so a call is simulated only where it is the cheaper and its tail is tame.
	moneyness := math.Log(c.strike / c.fund)
	if moneyness > 0 && (c.variance < tameVariance || moneyness > c.variance/2+math.Sqrt(c.variance)) {
		c.side = 1
	}
	if !c.aligned {
		return
	}
	if reach := (moneyness + c.variance/2) / math.Sqrt(c.variance); c.side < 0 && c.variance > collapseVariance && reach > 1 {
		reach = min(reach, maxShift)
		c.capped, c.shifts = true, []float64{0, reach / 2, reach}
		return
	}
	// The mode of payoff × density, for a lognormal fund and with Mills' ratio in closed form.
	out := c.side * (moneyness + c.variance/2)
	elasticity := (out + math.Sqrt(out*out+4*c.variance)) / (2 * c.variance)
	linear := math.Sqrt(c.left[0])
	c.shifts[0] = c.side * min(linear*elasticity, maxShift)

	// Where the assets hedge each other, a call is also reached by a large move
	// the other way, or in one period alone. One shift would starve those routes.
	var steepest float64
	for _, l := range c.legs {
		steepest = max(steepest, l.trace)
	}
	out = max(out, math.Sqrt(c.variance))
	if c.side > 0 && bend > 0 && out/steepest < out*out/c.variance+otherRouteCost {
		owed := out * max(1-c.common/c.variance, 0)
		root := math.Sqrt(linear*linear + 4*bend*owed)
		c.shifts = []float64{min(2*owed/(root+linear), maxShift), 0}
		if other := (root + linear) / (2 * bend); other < maxShift {
			c.shifts = append(c.shifts, -other)
		}
	}
}

func (c *conditional) sample(b *sim.Block, out []float64) {
	draw, z, price, control, density, work := b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(1)
	clear(draw)
	if c.aligned {
		b.Normals(draw, 0)
	}
	vec.Fill(b.Row(out, 0), c.parity)
	clear(out[b.N:])
	for _, shift := range c.shifts {
		vec.Affine(z, 1, draw, shift)
		c.follow(b, z, price, control)
		// The balance heuristic of Veach and Guibas (1995): divide by the sum of the shifts' likelihood ratios.
		clear(density)
		for _, other := range c.shifts {
			vec.ExpAffine(work, other, z, -other*other/2)
			vec.Add(density, density, work)
		}
		for i, row := range [][]float64{price, control}[:1+c.controls] {
			vec.Div(row, row, density)
			vec.Add(b.Row(out, i), b.Row(out, i), row)
		}
	}
}

// follow sets price and control for the paths whose first draw is z.
func (c *conditional) follow(b *sim.Block, z, price, control []float64) {
	work := b.Rows(1)
	linear := math.Sqrt(c.left[0])
	vec.Affine(work, linear, z, 0)
	c.grow(b, price, control, work)

	vec.Clamp(price, price, tiny, math.MaxFloat64)
	vec.Log(price, price)
	vec.Affine(price, 1, price, math.Log(c.fund))
	black(b, price, c.side, c.strike, math.Sqrt(c.common))
	if c.capped {
		vec.Affine(price, 1, price, -c.strike)
	}

	// The control is the quadratic part's surprise, times the price's sensitivity
	// to it had the fund been lognormal. That depends on z alone.
	vec.Mul(work, z, z)
	vec.Axpy(control, -c.bend, work, control)
	vec.Affine(control, 1, control, c.bend-c.trace)
	rest := math.Sqrt(min(max(c.variance-c.left[0], c.common, 1e-4*c.variance, tiny), 1e3))
	delta := b.Rows(1)
	vec.Affine(work, linear, z, math.Log(c.fund)-c.left[0]/2)
	vec.Affine(delta, c.side/rest, work, c.side*(rest/2-math.Log(c.strike)/rest))
	vec.NormCDF(delta, delta)
	vec.Exp(work, work)
	vec.Mul(delta, delta, work)
	vec.Mul(control, control, delta)
}

// grow sets product to the fund's growth without its common part, and quadratic
// to the second-order part of its log. It uses up owed, the sum that the linear parts must reach.
func (c *conditional) grow(b *sim.Block, product, quadratic, owed []float64) {
	n := len(c.legs[0].halves)
	k := n - 1
	draws, x, squares, along := b.Rows(n), b.Rows(n), b.Rows(n), b.Rows(1)
	z, nudge := draws[:k*b.N], b.Row(draws, k)
	vec.Fill(product, 1)
	clear(quadratic)
	for t, l := range c.legs {
		if k == 0 {
			return
		}
		b.Normals(z, c.first+t*k)
		vec.MatMul(along, l.unit, z, 1, k, b.N)
		clear(nudge)
		if left := c.left[t]; left > 0 {
			vec.Affine(nudge, math.Sqrt(c.left[t+1]/left)-1, along, 0)
			vec.Axpy(nudge, l.slope/left, owed, nudge)
			vec.Add(along, along, nudge)
			vec.Axpy(owed, -l.slope, along, owed)
		}
		vec.MatMul(x, l.mix, draws, n, n, b.N)
		vec.Mul(squares, x, x)
		vec.MatMulAdd(quadratic, l.halves, squares, 1, n, b.N)
		vec.Mul(along, along, along)
		vec.Axpy(quadratic, -l.slope*l.slope/2, along, quadratic)
		vec.Exp(x, x)
		vec.MatMul(along, l.Scales, x, 1, n, b.N)
		vec.Mul(product, product, along)
	}
}
