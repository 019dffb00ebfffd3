package price

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/outlook"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/regression"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// byRegression names the engine that finds a rule of exercise on simulated paths.
const byRegression = "regression"

// exerciseChoices are the engine's.
type exerciseChoices struct {
	*regression.Plan
	grid regression.Grid
	// days counts those after today, and intrinsic is what exercise pays today.
	days      int
	intrinsic float64
}

func mayBeExercised(c Contract, _ hybrid.View, _ Method) bool { return c.Exercise != "" }

func acceptsRegression(c Contract, m Method) error {
	if err := cmp.Or(limit.ExerciseAssets.Check(int64(len(c.Holdings))), limit.ExerciseSteps.Check(int64(len(c.Holdings)*len(c.Fixings)))); err != nil {
		return fmt.Errorf("exercise: %w", err)
	}
	return m.reducesBy("early exercise by regression")
}

func designRegression(ctx context.Context, j job) (d design, err error) {
	if !j.moves() {
		value, change := regression.OnForwards(j.contract, j.model)
		return design{Name: exact, Value: value, Residual: change}, nil
	}
	days := regression.NewGrid(j.contract, j.model, j.base.exercise.grid)
	option := regression.NewOption(j.contract, days)
	law, err := j.exerciseLaw(ctx, option, &d)
	if err != nil {
		return design{}, err
	}
	law.Workers = j.workers
	plan, err := law.Plan(ctx, regression.NewEffort(law, j.exerciseEffort(), j.method.Seed), j.base.exercise.Plan)
	if err != nil {
		return design{}, err
	}
	d.Plan.exercise = exerciseChoices{plan, days, len(option.Days), option.Intrinsic(j.model)}
	d.Estimator = law.Estimator(plan.Rule, j.method.Reduce != ReduceNone)
	d.Estimator.MinPoints, d.Estimator.KinkError = generalPoints, sim.PayoffKinks
	return d, nil
}

// Paths that end on the days of exercise have steps enough by mostExerciseLevel: what they leave is small beside the gap.
const mostExerciseLevel = 2

// exerciseLaw returns the option's law, and puts its name and choices in d.
func (j *job) exerciseLaw(ctx context.Context, option regression.Option, d *design) (law *regression.Law, err error) {
	d.Name = byRegression
	if !hasSmile(j.model) {
		d.Construction = j.construction(len(option.Days))
		law, d.Plan.basis, err = regression.Lognormal(ctx, option, j.view(), d.Construction, j.base.basis)
		return law, err
	}
	s := j.stepping()
	if !j.base.stepping.chosen {
		s.Level = min(s.Level, mostExerciseLevel)
	}
	if law, s.Base, err = regression.LocalVol(ctx, option, j.view(), s.Options); err != nil {
		return nil, err
	}
	d.Name, d.Construction, d.Plan.stepping = d.Name+", "+s.name(), cmp.Or(s.Construction, paths.Bridge), s
	d.Findings = append(d.Findings, s.repairs(j.view().Drivers())...)
	return law, nil
}

// exerciseEffort returns the share of the usual work that the rule and its bounds get. It follows the method's own.
func (t *task) exerciseEffort() float64 {
	const usualPaths, usualTolerance, most = 1 << 16, 1e-3, 4
	if t.method.Paths > 0 {
		return min(max(float64(t.method.Paths)/(16*usualPaths), min(float64(t.method.Paths)/usualPaths, 1)), most)
	}
	share := min(usualTolerance/t.method.Tolerance, 1)
	if t.method.Tolerance < DefaultMethod().Tolerance {
		share = most
	}
	return min(share, float64(t.method.MaxPaths)/usualPaths)
}

const (
	// The gap between the bounds is often above the default tolerance, which therefore gives way to exerciseTolerance.
	exerciseTolerance = 5e-4
	// Paths stop once their noise is noiseBesideBias of the error that they cannot lessen.
	noiseBesideBias = 0.7
	// Unless it has been raised, the limit on paths is at most about mostExerciseNanoseconds of one core.
	mostExerciseNanoseconds = 8e9
)

// ease lets a simulation stop once more paths would be in vain.
func (e exerciseChoices) ease(o *sim.Options, estimator sim.Estimator) {
	if e.Plan == nil {
		return
	}
	o.Floor = max(o.Floor, noiseBesideBias*e.Biases.Reach()/student)
	if o.Tolerance >= DefaultMethod().Tolerance {
		o.Tolerance = max(o.Tolerance, exerciseTolerance)
	}
	if o.MaxPaths <= DefaultMethod().MaxPaths {
		o.MaxPaths = min(o.MaxPaths, max(int64(mostExerciseNanoseconds/estimator.Cost), 2*Replicates*generalPoints))
	}
}

// bound turns the value of following a rule from tomorrow into the price, and says how its error is made up.
func (e exerciseChoices) bound(r *Result, c Contract, m Method) {
	if e.Plan == nil {
		return
	}
	b, waiting := e.Biases, r.Price.Value
	r.Price.Residual += b.Reach() / student
	r.Plan.enough = max(r.Plan.enough, r.Price.StdErr())
	low := waiting - b.Days.Value
	note := fmt.Sprintf("the fitted rule of exercise is worth %.6g and no rule more than %.6g", low, low+b.Gap.Value)
	if c.Exercise == product.American {
		note = fmt.Sprintf("on %d days %s; exercise between those adds %.2g", e.days, note, b.Days.Value)
	}
	note += ": the error covers that gap"
	if missed := m.Paths == 0 && r.Price.StdErr() > m.Tolerance*math.Abs(waiting); missed && !r.PathLimit {
		note += fmt.Sprintf(", and misses the tolerance of %g, since paths stop once their noise is near the gap", m.Tolerance)
		if m.Tolerance >= DefaultMethod().Tolerance && m.Tolerance < exerciseTolerance {
			note += fmt.Sprintf(" or %g of the price", exerciseTolerance)
		}
	}
	code := "exercise-bounds"
	// Deep in the money an American option's extrapolation comes to today's payoff, and the noise about that is no premium.
	const sure = 3
	noise := sim.Mean{Deviations: r.Price.Deviations}.StdErr()
	if e.intrinsic > 0 && waiting < e.intrinsic+min(sure*noise, r.Price.Residual) {
		r.Price.Value = e.intrinsic
		if noise < r.Price.Residual || waiting < e.intrinsic-sure*noise {
			r.Price.Deviations = [Replicates]float64{}
		}
		code, note = "exercise-now", fmt.Sprintf("exercise today pays %.6g, and waiting is worth about %.6g", e.intrinsic, waiting)
	}
	r.Findings = append(r.Findings, market.Finding{Stage: "price", Severity: market.Note, Code: code, Message: note})
}

// exerciseOutlook returns the chance of exercise on each of a Bermudan option's days, and what each is expected to pay.
// It is nil unless the price came from following a rule.
func (p Pricer) exerciseOutlook(ctx context.Context, c Contract, m market.Model, priced Result) (*outlook.Outlook, error) {
	e := priced.Plan.choices.exercise
	if e.Plan == nil || c.Exercise != product.Bermudan || priced.Price.Value <= e.intrinsic {
		return nil, nil
	}
	j, _, err := newJob(ctx, c, m, priced.Plan)
	if err != nil {
		return nil, err
	}
	law, err := j.exerciseLaw(ctx, regression.NewOption(j.contract, e.grid), &design{})
	if err != nil {
		return nil, err
	}
	o, err := p.options(Method{Seed: j.method.Seed}, 0)
	if err != nil {
		return nil, err
	}
	layout, sampler := law.Outlook(e.Rule)
	if err := layout.Simulate(ctx, sampler, outlookPoints(priced.Paths), o); err != nil {
		return nil, err
	}
	return &layout.Outlook, nil
}
