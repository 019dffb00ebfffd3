package sums

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A shape is how f(z) = Σ cᵢuᵢ·exp(aᵢz − aᵢ²/2) crosses zero, whatever u is.
// Roots are sought on g = ln P − ln N, where P and N are f's positive and
// negative parts, because g is nearly straight.
type shape int

const (
	// rising has one root, as every positive term loads more than every negative one. Exercise is above it.
	rising shape = iota
	// convex has a single negative term, so up to two roots. Exercise is outside them.
	convex
	// concave has a single positive term. Exercise is between the roots.
	concave
	// manyRoots may have any number of roots.
	manyRoots
)

// curvature is the sign of g″ for a shape that has two roots.
func (s shape) curvature() float64 {
	if s == convex {
		return 1
	}
	return -1
}

// shapeOf applies Descartes' rule of signs to amounts c and loadings a.
func shapeOf(c, a []float64) shape {
	lowest, highest := math.Inf(1), math.Inf(-1)
	positive, negative := 0, 0
	for i, x := range c {
		if x > 0 {
			positive++
			if a[i] < lowest {
				lowest = a[i]
			}
		} else if x < 0 {
			negative++
			if a[i] > highest {
				highest = a[i]
			}
		}
	}
	switch {
	case lowest >= highest:
		return rising
	case negative == 1:
		return convex
	case positive == 1:
		return concave
	}
	return manyRoots
}

// A search is Newton's method for one root of g, within ±reach.
type search struct {
	shape shape
	reach float64
	// side is the end that a search of two roots starts from. From there it cannot overshoot.
	side float64
}

// searches returns the search for the root where f rises, and for the one where it falls.
func searches(s shape, reach float64) (up, down search) {
	return search{s, reach, s.curvature()}, search{s, reach, -s.curvature()}
}

const (
	maxSteps = 100
	// A root is off by about the square of the last step, and the price by the square of that.
	risingStep = 2e-3
	curvedStep = 1e-5
)

// step returns the point after z, where g has the given value and slope, and
// whether it is the root. bracket holds the root of a rising g. With no root the point is NaN.
func (s search) step(z, g, slope float64, bracket *[2]float64) (next float64, done bool) {
	next = z - g/slope
	if s.shape != rising {
		k := s.shape.curvature()
		switch {
		case k*g <= 0 || math.IsNaN(z):
			return z, true
		case s.side*k*slope <= 0 || s.side*next < -s.reach:
			return math.NaN(), true
		}
		return next, math.Abs(next-z) < curvedStep
	}
	if g > 0 {
		bracket[1] = z
	} else {
		bracket[0] = z
	}
	switch {
	case slope > 0 && next >= bracket[0] && next <= bracket[1]:
		return next, math.Abs(next-z) < risingStep
	case g > 0 && bracket[0] < -s.reach:
		return -s.reach, z <= -s.reach
	case g <= 0 && bracket[1] > s.reach:
		return s.reach, z >= s.reach
	}
	return (bracket[0] + bracket[1]) / 2, bracket[1]-bracket[0] < 1e-9
}

// open returns a bracket whose ends have not been tried.
func (s search) open() [2]float64 { return [2]float64{-s.reach - 1e-9, s.reach + 1e-9} }

// centre returns the root at u = 1. logs holds ln|cᵢ|, and work has room for one value a term.
func (s search) centre(c, a, logs, work []float64, z float64) float64 {
	if s.shape != rising {
		z = s.side * s.reach
	}
	bracket := s.open()
	for range maxSteps {
		top := [2]float64{-math.MaxFloat64, -math.MaxFloat64}
		for i, x := range a {
			work[i] = logs[i] + x*(z-x/2)
			if k := part(c[i]); work[i] > top[k] {
				top[k] = work[i]
			}
		}
		for i, x := range c {
			work[i] -= top[part(x)]
		}
		vec.Exp(work, work)
		var sum, moment [2]float64
		for i, e := range work {
			k := part(c[i])
			sum[k], moment[k] = sum[k]+e, moment[k]+e*a[i]
		}
		next, done := s.step(z, top[0]-top[1]+math.Log(sum[0]/sum[1]), moment[0]/sum[0]-moment[1]/sum[1], &bracket)
		// The controls are centred on this root, so it is taken to rounding.
		if done && (math.IsNaN(next) || math.Abs(next-z) < 1e-7) {
			return next
		}
		z = next
	}
	return z
}

// part is 0 for a term of P and 1 for a term of N.
func part(c float64) int {
	if c > 0 {
		return 0
	}
	return 1
}

// A solver finds the roots on every path of a block at once.
type solver struct {
	*direction
	c []float64
	// moments has four rows that sum terms' sizes to P, P′, N and N′.
	moments []float64
	// steep is set where exponents may overflow unless the largest is taken out.
	steep bool
}

func newSolver(o *Option, d *direction, steep bool) solver {
	m := o.n + 1
	s := solver{direction: d, c: o.c, moments: make([]float64, 4*m), steep: steep}
	for i, c := range o.c {
		k := 2 * part(c)
		s.moments[k*m+i], s.moments[(k+1)*m+i] = 1, d.a[i]
	}
	return s
}

// roots returns, for each path, where f rises through zero and, if the shape has
// it, where f falls. x holds ln(|cᵢ|uᵢ) and y its exponential; e is working space of their size.
func (s solver) roots(b *sim.Block, x, y, e []float64) (up, down []float64) {
	first, second := searches(s.shape, s.reach)
	up = s.solve(b, first, x, y, e)
	if s.shape == rising {
		return up, nil
	}
	down = s.solve(b, second, x, y, e)
	for p := range up {
		if math.IsNaN(up[p] + down[p]) {
			up[p], down[p] = s.reach, s.reach
		}
	}
	return up, down
}

func (s solver) solve(b *sim.Block, search search, x, y, e []float64) []float64 {
	z, brackets, sums, g := b.Rows(1), b.Rows(2), b.Rows(4), b.Rows(3)
	start := s.up
	if s.shape != rising {
		start = search.side * s.reach
	}
	vec.Fill(z, start)
	for p := range z {
		*(*[2]float64)(brackets[2*p:]) = search.open()
	}
	for round := range maxSteps {
		switch {
		case s.steep:
			s.scaledTerms(b, e, b.Row(g, 1), b.Row(g, 2), x, z)
		case round == 0: // every path is at the same z
			for i, a := range s.a {
				vec.Affine(b.Row(e, i), math.Exp(a*(start-a/2)), b.Row(y, i), 0)
			}
		default:
			for i, a := range s.a {
				vec.ExpAffine(b.Row(e, i), a, z, -a*a/2)
			}
			vec.Mul(e, e, y)
		}
		vec.MatMul(sums, s.moments, e, 4, len(s.a), b.N)
		p, dp, n, dn, value := b.Row(sums, 0), b.Row(sums, 1), b.Row(sums, 2), b.Row(sums, 3), b.Row(g, 0)
		vec.Div(dp, dp, p)
		vec.Div(dn, dn, n)
		vec.Sub(dp, dp, dn)
		vec.Div(value, p, n)
		vec.Log(value, value)
		if s.steep {
			vec.Add(value, value, b.Row(g, 1))
			vec.Sub(value, value, b.Row(g, 2))
		}
		all := true
		for p := range z {
			next, done := search.step(z[p], value[p], dp[p], (*[2]float64)(brackets[2*p:]))
			z[p], all = next, all && done
		}
		if all {
			break
		}
	}
	return z
}

// scaledTerms sets e to the terms at z, each over the largest of its part, and the tops to those largest logarithms.
func (s solver) scaledTerms(b *sim.Block, e, topP, topN, x, z []float64) {
	top := [2][]float64{topP, topN}
	vec.Fill(topP, -math.MaxFloat64)
	vec.Fill(topN, -math.MaxFloat64)
	for i, a := range s.a {
		row, most := b.Row(e, i), top[part(s.c[i])]
		vec.Affine(row, a, z, -a*a/2)
		vec.Add(row, row, b.Row(x, i))
		vec.Max(most, most, row)
	}
	for i, c := range s.c {
		vec.Sub(b.Row(e, i), b.Row(e, i), top[part(c)])
	}
	vec.Exp(e, e)
}

// exercised sets dst to Φ of the exercise region, shifted by a: the chance of
// exercise under the measure of a term with that loading. work is one row.
func (s shape) exercised(dst, work []float64, a float64, up, down []float64) {
	vec.Affine(dst, -1, up, a)
	vec.NormCDF(dst, dst)
	if s == rising {
		return
	}
	k := s.curvature()
	vec.Affine(work, k, down, -k*a)
	vec.NormCDF(work, work)
	vec.Axpy(dst, k, work, dst)
}
