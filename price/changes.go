package price

import (
	"context"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/pathwise"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Under local vol a change on shared paths is known far better than the price, so a Greek need not take all of the price's.
// A bump of the whole market takes one in bumpShare. The steps' bias in a move of one asset is measured on one in biasShare of its paths.
const (
	bumpShare        = 12
	biasShare        = 4
	fewestGreekPaths = 1 << 10
)

// ForGreeks returns a plan on which Changes and Reprice may take fewer paths than the price did. Reprice the base case on it
// too, and then its bumps on the plan of that result. It reports false, with p, unless the general engine drew local-vol paths.
func (p Plan) ForGreeks() (_ Plan, ok bool) {
	p.sparing = p.onLocalVol()
	return p, p.sparing
}

func (p Plan) onLocalVol() bool { return p.engine == general && p.choices.stepping.chosen }

// spared returns the plan's run on one in share of its points, if it may take fewer. Their bias is measured on one in ofBias.
func (p Plan) spared(share, ofBias int64) sim.Plan {
	if !p.sparing {
		return p.run
	}
	return p.run.Fewer(max(p.run.Points/share, fewestGreekPaths), ofBias)
}

// Changes returns what small moves of single assets add to the price that plan came from, by each move's place in the list.
// Under local vol it finds them together on shared paths, at the cost of a few prices. It leaves out any that it cannot
// find so: bump the market for those, and Reprice. The type of the moves is internal, and may change in any release.
func (p Pricer) Changes(ctx context.Context, c Contract, m market.Model, plan Plan, moves []pathwise.Move) (map[int]Estimate, error) {
	if !plan.onLocalVol() {
		return nil, nil
	}
	j, plan, err := newJob(ctx, c, m, plan)
	if err != nil || !plan.onLocalVol() || j.awaitsTouch() {
		return nil, err
	}
	j.tables = p.Tables
	subject, draw, err := j.pathwise(ctx)
	if err != nil {
		return nil, err
	}
	set, err := subject.Set(ctx, moves)
	if err != nil || len(set.Served) == 0 {
		return nil, err
	}
	o, err := Pricer{Workers: p.Workers, Memory: p.Memory}.options(j.method, j.floor)
	if err != nil {
		return nil, err
	}
	run := plan.spared(set.Share, biasShare)
	run.Slopes = nil
	out, err := sim.Run(ctx, onMoves(subject, set, draw), o, run)
	if err != nil {
		return nil, j.explain(err)
	}
	changes, means, biases := map[int]Estimate{}, out.Extras[1:], out.Extras[1+len(set.Served):]
	for i, place := range set.Served {
		change := estimate(means[i], o)
		change.Residual = biases[i].Value / out.Plan.BiasShare()
		changes[place] = change
	}
	return changes, nil
}

// pathwise returns the base case's program and law, and the way in which its paths were drawn.
func (j *job) pathwise(ctx context.Context) (s pathwise.Subject, _ drawer, err error) {
	if s.Program, err = j.remaining(); err != nil {
		return s, nil, err
	}
	steps := j.stepping()
	steps.Construction = j.base.sampling.construction
	law, payoff, err := j.onLocalVol(ctx, s.Program, steps)
	if err != nil {
		return s, nil, err
	}
	s.Law, s.View, s.Options, s.Survives = law, j.view(), steps.Options, j.base.sampling.survives
	s.View.Adjusted = j.adjusted
	return s, steps.draw(payoff), nil
}

// onMoves returns an estimator of no price. After its own bias, its extras are what each move adds, and then each of their biases.
func onMoves(s pathwise.Subject, set pathwise.Set, draw drawer) sim.Estimator {
	n := len(set.Served)
	e := onPlainPaths(s.Law.Builder.Dim(), set.Rows, n*s.Program.Operations()/len(s.Program.Symbols))
	e.Extras, e.Steps, e.Rough = 1+2*n, sim.FinestSteps, true
	e.Sample = func(b *sim.Block, out []float64) {
		weights, changes, biases := b.Rows(1), out[2*b.N:][:n*b.N], out[(2+n)*b.N:]
		clear(out)
		drivers := draw(b, weights, nil)
		set.Changes(b, drivers, changes, false)
		if !b.SkipsBias {
			set.Changes(b, drivers, biases, true)
			vec.Sub(biases, changes, biases)
			vec.Affine(biases, localvol.Bias, biases, 0)
		}
		for i := range 2 * n {
			vec.Mul(b.Row(out, 2+i), b.Row(out, 2+i), weights)
		}
	}
	return e
}
