package price

import (
	"context"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/pathwise"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Under local vol, a change on shared paths is known far better than the price, so it need not take them all. Unless the method
// states the paths, the steps' bias in a Greek is measured on one in biasShare, and a bump of the whole market on one in bumpShare.
const (
	biasShare        = 4
	bumpShare        = 8
	fewestGreekPaths = 1 << 11
)

// ForBumps returns the plan on which to Reprice the base case and its small bumps. It may have fewer paths than p.
func (p Plan) ForBumps() (_ Plan, fewer bool) {
	points := max(p.run.Points/bumpShare, fewestGreekPaths)
	if p.engine != general || !p.choices.stepping.chosen || p.method.Paths > 0 || points >= p.run.Points {
		return p, false
	}
	p.run = p.run.Fewer(points, points)
	return p, true
}

// Changes returns what small moves of single assets add to the price that plan came from, by each move's place in the list.
// Under local vol it finds them together on one set of paths, at the cost of a few prices. It leaves out any that it cannot
// find so: bump the market for those, and Reprice. The type of the moves is internal, and may change in any release.
func (p Pricer) Changes(ctx context.Context, c Contract, m market.Model, plan Plan, moves []pathwise.Move) (map[int]Estimate, error) {
	if plan.engine != general || !plan.choices.stepping.chosen {
		return nil, nil
	}
	j, plan, err := newJob(ctx, c, m, plan)
	if err != nil || !plan.choices.stepping.chosen || j.awaitsTouch() {
		return nil, err
	}
	j.tables = p.Tables
	e, served, err := j.onMoves(ctx, moves)
	if err != nil || len(served) == 0 {
		return nil, err
	}
	o, err := Pricer{Workers: p.Workers, Memory: p.Memory}.options(j.method, j.floor)
	if err != nil {
		return nil, err
	}
	plan.run.Slopes = nil
	if j.method.Paths == 0 {
		plan.run = plan.run.Fewer(plan.run.Points, max(plan.run.Points/biasShare, fewestGreekPaths/2))
	}
	out, err := sim.Run(ctx, e, o, plan.run)
	if err != nil {
		return nil, j.explain(err)
	}
	changes, means := make(map[int]Estimate, len(served)), out.Extras[1:]
	for i, move := range served {
		change := estimate(means[i], o)
		change.Residual = means[len(served)+i].Value / out.Plan.BiasShare()
		changes[move] = change
	}
	return changes, nil
}

// onMoves returns an estimator whose extras, after the first, are what each move that is served adds, and then each of their biases.
func (j *job) onMoves(ctx context.Context, moves []pathwise.Move) (e sim.Estimator, served []int, err error) {
	rest, err := j.remaining()
	if err != nil {
		return e, nil, err
	}
	steps := j.stepping()
	steps.Construction = j.base.sampling.construction
	law, p, err := j.onLocalVol(ctx, rest, steps)
	if err != nil {
		return e, nil, err
	}
	view := j.view()
	view.Adjusted = j.adjusted
	moved, err := pathwise.New(ctx, law, rest, view, steps.Options, moves)
	if err != nil {
		return e, nil, err
	}
	n, draw := len(moved.Served), steps.draw(p)
	e = onPlainPaths(law.Builder.Dim(), moved.Rows(), 2*(n+len(rest.Symbols))*rest.Operations()/len(rest.Symbols))
	e.Extras, e.Steps = 1+2*n, sim.FinestSteps
	e.Sample = func(b *sim.Block, out []float64) {
		weights, changes, biases := b.Rows(1), out[2*b.N:][:n*b.N], out[(2+n)*b.N:]
		clear(out)
		drivers := draw(b, weights, nil)
		moved.Changes(b, drivers, changes, false)
		if !b.SkipsBias {
			moved.Changes(b, drivers, biases, true)
			vec.Sub(biases, changes, biases)
			vec.Affine(biases, localvol.Bias, biases, 0)
		}
		for i := range 2 * n {
			vec.Mul(b.Row(out, 2+i), b.Row(out, 2+i), weights)
		}
	}
	return e, moved.Served, nil
}
