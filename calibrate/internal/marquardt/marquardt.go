// Package marquardt finds the five variables that make a sum of squares least.
package marquardt

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

const variables = 5

// Vector holds the variables, each in a unit that makes it about 1.
type Vector [variables]float64

// Residuals appends to dst the terms whose squares are to be least. Their number never changes.
type Residuals func(dst []float64, v Vector) []float64

// Bounds is the box in which the variables stay.
type Bounds struct{ Low, High Vector }

// Clamp returns the nearest point in the box.
func (b Bounds) Clamp(v Vector) Vector {
	for i := range v {
		v[i] = min(max(v[i], b.Low[i]), b.High[i])
	}
	return v
}

// Solution is where the search ended, and the sum of squares there.
type Solution struct {
	At        Vector
	Cost      float64
	Converged bool
}

// Minimise is Levenberg and Marquardt's method inside a box, which gonum lacks.
func Minimise(f Residuals, at Vector, box Bounds) Solution {
	const (
		iterations = 500
		tolerance  = 1e-6 // the least gain that is worth another step, as a share of the cost
	)
	r := f(nil, at)
	cost, damping := floats.Dot(r, r), 1e-3
	var (
		trial   []float64
		columns [variables][]float64
		system  system
	)
	for range iterations {
		for i := range columns {
			columns[i] = derivative(columns[i][:0], f, at, i, r)
			gradient := floats.Dot(columns[i], r)
			if at[i] <= box.Low[i] && gradient > 0 || at[i] >= box.High[i] && gradient < 0 {
				clear(columns[i]) // held at its bound
			}
		}
		system.set(columns, r)
		for {
			next := box.Clamp(system.step(at, damping))
			trial = f(trial[:0], next)
			if gain := cost - floats.Dot(trial, trial); gain > 0 {
				at, cost, r, trial = next, cost-gain, trial, r
				if gain < tolerance*(cost+1e-3) && damping < 1 {
					return Solution{at, cost, true}
				}
				damping = max(damping/4, 1e-12)
				break
			}
			if damping *= 3; damping > 1e8 { // no step, however short, gains
				return Solution{at, cost, true}
			}
		}
	}
	return Solution{at, cost, false}
}

// derivative appends that of f by variable i, given r = f(at).
func derivative(dst []float64, f Residuals, at Vector, i int, r []float64) []float64 {
	const step = 1e-7
	at[i] += step
	dst = f(dst, at)
	floats.Sub(dst, r)
	floats.Scale(1/step, dst)
	return dst
}

// system holds the normal equations.
type system struct {
	normal   [variables * variables]float64 // the upper triangle, by rows
	gradient Vector
}

func (s *system) set(columns [variables][]float64, r []float64) {
	for i, column := range columns {
		s.gradient[i] = floats.Dot(column, r)
		for j := i; j < variables; j++ {
			s.normal[i*variables+j] = floats.Dot(column, columns[j])
		}
	}
}

// step returns the damped step from at, or at itself if the equations are singular.
func (s system) step(at Vector, damping float64) Vector {
	for i := range at {
		s.normal[i*variables+i] += damping * (s.normal[i*variables+i] + 1)
	}
	factor, ok := lapack64.Potrf(blas64.Symmetric{N: variables, Stride: variables, Uplo: blas.Upper, Data: s.normal[:]})
	if ok {
		lapack64.Potrs(factor, blas64.General{Rows: variables, Cols: 1, Stride: 1, Data: s.gradient[:]})
		floats.Sub(at[:], s.gradient[:])
	}
	return at
}
