package svi

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// residuals appends to dst the terms whose squares are to be least. Their number never changes.
type residuals func(dst []float64, v vector) []float64

type bounds struct{ low, high vector }

func (b bounds) clamp(v vector) vector {
	for i := range v {
		v[i] = min(max(v[i], b.low[i]), b.high[i])
	}
	return v
}

type solution struct {
	at        vector
	cost      float64
	converged bool
}

// minimise is Levenberg and Marquardt's method inside a box, which gonum lacks.
func minimise(f residuals, at vector, box bounds) solution {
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
			if at[i] <= box.low[i] && gradient > 0 || at[i] >= box.high[i] && gradient < 0 {
				clear(columns[i]) // held at its bound
			}
		}
		system.set(columns, r)
		for {
			next := box.clamp(system.step(at, damping))
			trial = f(trial[:0], next)
			if gain := cost - floats.Dot(trial, trial); gain > 0 {
				at, cost, r, trial = next, cost-gain, trial, r
				if gain < tolerance*(cost+1e-3) && damping < 1 {
					return solution{at, cost, true}
				}
				damping = max(damping/4, 1e-12)
				break
			}
			if damping *= 3; damping > 1e8 { // no step, however short, gains
				return solution{at, cost, true}
			}
		}
	}
	return solution{at, cost, false}
}

// derivative appends that of f by variable i, given r = f(at).
func derivative(dst []float64, f residuals, at vector, i int, r []float64) []float64 {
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
	gradient vector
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
func (s system) step(at vector, damping float64) vector {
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
