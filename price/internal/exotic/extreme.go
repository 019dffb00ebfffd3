package exotic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// An Extreme is an option on the largest or smallest of some positive holdings.
type Extreme struct {
	// Model holds the assets in the order of Units.
	Model market.Model
	Units []float64
	// Side is 1 for the largest and −1 for the smallest; Sign is 1 for a call and −1 for a put.
	Side, Sign       float64
	Strike, Maturity float64
}

// Design returns a way to price e.
func (e Extreme) Design(ctx context.Context, c Choices) (Design, error) {
	if e.Sign < 0 && e.Strike <= 0 {
		return Design{Name: "exact"}, nil
	}
	if c.Reduce != Auto {
		return e.classical(ctx, c)
	}
	n := len(e.Units)
	cov := factor.Covariance(e.Model, 0, e.Maturity)
	rows := lognormals{slices.Repeat([]float64{1}, n), make([]float64, n), make([]float64, n)}
	for i, a := range e.Model.Assets {
		rows.variance[i] = cov[i*n+i]
		rows.logs[i] = math.Log(e.Units[i]*e.Model.Forward(a, e.Maturity)) - cov[i*n+i]/2
	}
	if slices.Min(rows.variance) == 0 && !c.Simulate {
		if d, ok := e.withoutStill(ctx, rows, c); ok {
			return d, nil
		}
	}
	if n == 1 && !c.Simulate {
		value := e.Model.Rate.Discount(e.Maturity) * vanilla{e.Sign, e.Strike}.mean(math.Exp(rows.logs[0]+cov[0]/2), cov[0])
		return Design{Name: "closed form", Value: value, Residual: unreached * e.Strike}, nil
	}
	if e.outOfReach(rows) {
		return Design{Name: "bound", Residual: unreached * e.Strike}, nil
	}
	plan := c.base()
	if !c.Simulate && (c.Base == nil || plan.nodes > 0) {
		if d, ok := e.formula(rows, cov, c.Tolerance, plan); ok {
			return d, nil
		}
	}
	plan.nodes = 0
	models, twin := [][]float64{cov}, 0.0
	if f, ok := nearestOneFactor(cov, rows.variance); ok {
		near := f.covariance()
		exact := slices.EqualFunc(cov, near, func(a, b float64) bool { return math.Abs(a-b) <= 1e-11*rows.variance[0] })
		if !exact || !c.Simulate { // a perfect control would be no simulation at all
			value, change, ok := f.price(e, rows)
			switch {
			case ok && exact:
				return Design{Name: "quadrature", Value: value, Residual: change, Plan: plan}, nil
			case ok:
				models, twin = append(models, near), value
			}
		}
	}
	return e.simulated(ctx, rows, models, twin, plan, c.Construction)
}

// simulated returns the better of the conditional design and the sequential one. A scenario keeps to that of its base case.
func (e Extreme) simulated(
	ctx context.Context, rows lognormals, models [][]float64, twin float64, plan *Plan, how paths.Construction,
) (Design, error) {
	const trialPaths = 1024
	followed, settled := plan.guide, how != "" || plan.rows.near(rows)
	if followed != nil && e.separable() && followed.rows.near(rows) {
		if d, ok := e.sequential(rows, models[0], followed); ok {
			return d, nil
		}
	}
	plan.guide = nil
	usual, err := e.conditional(rows, models, twin, plan, cmp.Or(how, paths.Step))
	usual.Afresh = usual.Afresh || followed != nil
	if err != nil || settled {
		return usual, err
	}
	if g, ok := e.newGuide(rows, models[0]); ok {
		d, _ := e.sequential(rows, models[0], g)
		d.Afresh = true
		if try(ctx, d, trialPaths).beats(try(ctx, usual, trialPaths)) {
			return d, nil
		}
	}
	return usual, nil
}

// With under one part in smoothingParts of the variance in common, Black's formula smooths next
// to nothing, so a small price may hang on one volatile holding's tail.
const smoothingParts = 100

// conditional takes the part that every return shares out of the extreme, which
// leaves Black's formula. The first covariance is the market's. A second is that
// of a model whose price is twin: it runs on the same draws, as a control.
func (e Extreme) conditional(rows lognormals, models [][]float64, twin float64, plan *Plan, how paths.Construction) (Design, error) {
	n, discount := len(e.Units), e.Model.Rate.Discount(e.Maturity)
	afresh := plan.follow(rows, func() shifts {
		return rows.shiftsFor(e.events(rows), func(first int, w []float64) []float64 {
			column := make([]float64, n)
			vec.Affine(column, w[0], models[0][first*n:], 0)
			return column
		})
	})
	var roots, commons []float64
	for _, cov := range models {
		common, _ := paths.CommonPart(cov, rows.signs)
		rest := make([]float64, n*n)
		vec.Affine(rest, 1, cov, -common)
		root, err := plan.basis.Root(rest, n, how)
		if err != nil {
			return Design{}, err
		}
		roots, commons = append(roots, root...), append(commons, common)
	}
	size, rank := len(models)*n, trim(roots, n)
	mix := plan.shifts.in(func(dual []float64) []float64 {
		draws, mean := make([]float64, rank), make([]float64, size)
		vec.MatMul(draws, dual, roots, 1, n, rank)
		vec.MatMul(mean, roots, draws, size, rank, 1)
		return mean
	})
	sample := func(b *sim.Block, out []float64) {
		z, x := b.Rows(rank), b.Rows(size)
		b.Normals(z, mix.taken())
		vec.MatMul(x, roots, z, size, rank, b.N)
		weights := mix.shift(b, x)
		for k, common := range commons {
			extreme := b.Row(out, k)
			vec.Fill(extreme, math.Inf(-int(e.Side)))
			for i, log := range rows.logs {
				row := b.Row(x, k*n+i)
				vec.Affine(row, 1, row, log+common/2)
				furthest(extreme, row, e.Side)
			}
			vanilla{e.Sign, e.Strike}.black(extreme, math.Sqrt(common), discount)
		}
		weigh(out, weights)
		vec.Affine(out[b.N:], 1, out[b.N:], -twin)
	}
	d := Design{Name: "conditional", Construction: how, Plan: plan, Afresh: afresh}
	d.Estimator = sim.Estimator{
		Dim: rank, Sample: sample, Controls: len(models) - 1, Rows: n + size, Cost: float64(2 + size + size*n/64),
		MinPoints: kinkedPoints, KinkError: sim.PayoffKinks,
	}
	if widest := slices.Max(rows.variance); commons[0] < widest/smoothingParts {
		d.Estimator.KinkExposure = discount * math.Abs(e.Strike) * min(math.Sqrt(widest), 1) / 2
	}
	if len(models) > 1 {
		d.Name += ", one-factor control"
	}
	return mix.finish(d), nil
}

// trim drops the last of a matrix's n columns while they are empty, in place, and returns how many are left.
func trim(a []float64, n int) (left int) {
	for i, x := range a {
		if x != 0 {
			left = max(left, i%n+1)
		}
	}
	for i := range len(a) / n {
		copy(a[i*left:], a[i*n:][:left])
	}
	return left
}

// anyOne reports whether one holding past the strike is enough, or all must be.
func (e Extreme) anyOne() bool { return e.Side == e.Sign }

func (e Extreme) past(i int) constraint { return constraint{i, 1, e.Sign, e.Strike} }

func (e Extreme) outOfReach(rows lognormals) bool {
	for i := range e.Units {
		if rows.outOfReach(e.past(i)) != e.anyOne() {
			return !e.anyOne()
		}
	}
	return e.anyOne()
}

func (e Extreme) events(rows lognormals) (events []event) {
	constraints := make([]constraint, len(e.Units))
	for i := range constraints {
		constraints[i] = e.past(i)
	}
	if !e.anyOne() {
		s := event{constraints, -1}
		if calmest := slices.Min(rows.variance); e.Sign > 0 && calmest > highVariance {
			s.tilt = slices.Index(rows.variance, calmest)
		}
		return []event{s}
	}
	tilted := e.Sign > 0 && slices.Max(rows.variance) > highVariance
	for i := range constraints {
		s := event{constraints[i : i+1], -1}
		if tilted {
			s.tilt = i
		}
		events = append(events, s)
	}
	return events
}

// classical simulates the payoff as it is, with the controls asked for.
func (e Extreme) classical(ctx context.Context, c Choices) (Design, error) {
	plan, how := c.base(), cmp.Or(c.Construction, paths.Step)
	p, err := paths.New(ctx, e.Model, []float64{e.Maturity}, how, plan.basis)
	if err != nil {
		return Design{}, err
	}
	plan.basis = p.Basis
	var controls []control
	for i, units := range e.Units {
		k := optionOn(i, vanilla{e.Sign, max(e.Strike, 0) / units})
		if c.Reduce == Mean {
			// Pellizzari (2001): with the others at their means, this holding counts only beyond all of them.
			for j, f := range p.Forward {
				switch other := e.Units[j] * f / units; {
				case j == i:
				case e.Side > 0:
					k.lo = max(k.lo, other)
				default:
					k.hi = min(k.hi, other)
				}
			}
		}
		if k.lo < k.hi && (c.Reduce == Vanilla || c.Reduce == Mean && c.Controls[i]) {
			controls = append(controls, k)
		}
	}
	discount := e.Model.Rate.Discount(e.Maturity)
	estimator := plain(p, controls, func(b *sim.Block, prices, out []float64) {
		vec.Affine(out, e.Units[0], prices, 0)
		for i := 1; i < len(e.Units); i++ {
			row := b.Row(prices, i)
			vec.Affine(row, e.Units[i], row, 0)
			furthest(out, row, e.Side)
		}
		vanilla{e.Sign, e.Strike}.pay(out, discount)
	})
	return Design{Name: c.Reduce.name(), Construction: how, Estimator: estimator, Plan: plan}, nil
}
