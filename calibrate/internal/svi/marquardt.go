package svi

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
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
		system  = newSystem()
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
	normal, damped *mat.SymDense
	gradient, move *mat.VecDense
	factor         mat.Cholesky
}

func newSystem() *system {
	return &system{
		normal: mat.NewSymDense(variables, nil), damped: mat.NewSymDense(variables, nil),
		gradient: mat.NewVecDense(variables, nil), move: mat.NewVecDense(variables, nil),
	}
}

func (s *system) set(columns [variables][]float64, r []float64) {
	for i, column := range columns {
		s.gradient.SetVec(i, floats.Dot(column, r))
		for j := range i + 1 {
			s.normal.SetSym(i, j, floats.Dot(column, columns[j]))
		}
	}
}

// step returns the damped step from at, or at itself if the equations are singular.
func (s *system) step(at vector, damping float64) vector {
	s.damped.CopySym(s.normal)
	for i := range at {
		s.damped.SetSym(i, i, s.normal.At(i, i)+damping*(s.normal.At(i, i)+1))
	}
	if !s.factor.Factorize(s.damped) || s.factor.SolveVecTo(s.move, s.gradient) != nil {
		return at
	}
	for i := range at {
		at[i] -= s.move.AtVec(i)
	}
	return at
}
