package price

import (
	"cmp"
	"context"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A steppedPayoff is a payoff on the rows of logarithms that a builder draws.
type steppedPayoff struct {
	builder *localvol.Builder
	pay     localvol.Payoff
	// margin is set if pay is its positive part.
	margin localvol.Payoff
}

// A gridPayoff sets out to what the paths of some drivers pay on one grid.
type gridPayoff func(b *sim.Block, drivers, out []float64)

func (p steppedPayoff) fine(b *sim.Block, drivers, out []float64) {
	p.pay(b, p.builder.Fine(b, drivers), out)
}

func (p steppedPayoff) coarse(b *sim.Block, drivers, out []float64) {
	p.pay(b, p.builder.Coarse(b, drivers), out)
}

func (p steppedPayoff) asMargin() sim.Margin {
	value := func(b *sim.Block, drivers, out []float64) { p.margin(b, p.builder.Fine(b, drivers), out) }
	return sim.Margin{Dim: p.builder.Dim(), Rows: p.builder.Rows(), Drivers: p.builder.Drivers, Value: value}
}

// conditionalPoints is the points of each replicate before the error of paths that are drawn to pay is trusted.
const conditionalPoints = 64

// onSteps completes an estimator with a Sample that values the payoff on both of the builder's grids.
func (t *task) onSteps(ctx context.Context, s stepping, p steppedPayoff, e sim.Estimator) (design, error) {
	if t.method.Reduce == ReduceAuto {
		if err := s.pilot(ctx, p, t.method.Seed); err != nil {
			return design{}, err
		}
	}
	s.Base = p.builder.Basis
	e.Extras, e.Steps, e.Tail, e.Rough = 1, s.refinable(e.Dim), p.builder.Tails(p.pay), true
	e.HalfRounds = true
	if s.boundary.Found() {
		e.Controls, e.MinPoints, e.Extrapolation = sim.ConditionalControls, conditionalPoints, extrapolation
	}
	e.Sample = onBothGrids(s.draw(p), p.fine, p.coarse)
	d := design{Name: s.name(), Construction: cmp.Or(s.Construction, paths.Bridge), Estimator: e, Plan: choices{stepping: s}}
	d.Findings = append(d.Findings, s.repairs(t.view().Drivers())...)
	return d, nil
}

// pilot finds the payoff's boundary, or else its importance, unless those of a base case will serve.
func (s *stepping) pilot(ctx context.Context, p steppedPayoff, seed uint64) (err error) {
	dim := p.builder.Dim()
	conditional := s.boundary.Fits(dim) && p.margin != nil
	if s.piloted && (conditional || !s.boundary.Found() && s.importance.Fits(dim)) {
		return nil
	}
	s.piloted, s.boundary, s.importance = true, sim.Boundary{}, sim.Importance{}
	if p.margin != nil {
		if s.boundary, err = sim.FindBoundary(ctx, p.asMargin(), seed); err != nil || s.boundary.Found() {
			return err
		}
	}
	s.importance, err = sim.FindImportance(ctx, dim, p.builder.Rows(), seed, func(b *sim.Block, z, out []float64) {
		p.fine(b, p.builder.Drivers(b, z), out)
	})
	return err
}

// A drawer returns the drivers of a block's paths. It sets their weights, and the rows of its controls if it is given any.
type drawer func(b *sim.Block, weights, controls []float64) (drivers []float64)

func (s stepping) draw(p steppedPayoff) drawer {
	if s.boundary.Found() {
		return s.boundary.On(p.asMargin()).Draw
	}
	return func(b *sim.Block, weights, _ []float64) []float64 {
		z := b.Rows(p.builder.Dim())
		b.Normals(z, 0)
		vec.Fill(weights, 1)
		s.importance.Apply(b, z, weights)
		return p.builder.Drivers(b, z)
	}
}

// onBothGrids returns a Sample that writes the payoff on the fine grid, then any controls, and then its bias.
func onBothGrids(draw drawer, fine, coarse gridPayoff) func(*sim.Block, []float64) {
	return func(b *sim.Block, out []float64) {
		payoff, controls, bias := out[:b.N], out[b.N:len(out)-b.N], out[len(out)-b.N:]
		weights := b.Rows(1)
		drivers := draw(b, weights, controls)
		mark := b.Mark()
		fine(b, drivers, payoff)
		b.Rewind(mark)
		vec.Mul(payoff, payoff, weights)
		if b.SkipsBias {
			clear(bias)
			return
		}
		coarse(b, drivers, bias)
		vec.SubMul(bias, payoff, bias, weights)
		vec.Affine(bias, localvol.Bias, bias, 0)
	}
}
