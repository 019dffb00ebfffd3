package exotic

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/factor"
	"github.com/pannier-go/pannier/internal/vec"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/paths"
	"github.com/pannier-go/pannier/price/internal/sim"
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
func (e Extreme) Design(c Choices) (Design, error) {
	if e.Sign < 0 && e.Strike <= 0 {
		return Design{Name: "exact"}, nil
	}
	if c.Reduce != Auto {
		return e.classical(c)
	}
	n, option, discount := len(e.Units), vanilla{e.Sign, e.Strike}, e.Model.Rate.Discount(e.Maturity)
	cov := factor.Covariance(e.Model, 0, e.Maturity)
	rows := lognormals{slices.Repeat([]float64{1}, n), make([]float64, n), make([]float64, n)}
	for i, a := range e.Model.Assets {
		rows.variance[i] = cov[i*n+i]
		rows.logs[i] = math.Log(e.Units[i]*e.Model.Forward(a, e.Maturity)) - cov[i*n+i]/2
	}
	if n == 1 && !c.Simulate {
		value := discount * option.mean(math.Exp(rows.logs[0]+cov[0]/2), cov[0])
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
	afresh := plan.follow(rows, func() []story { return e.stories(rows) }, func(first int, w []float64) []float64 {
		column := make([]float64, n)
		vec.Affine(column, w[0], cov[first*n:], 0)
		return column
	})

	// The part that every return shares comes out of the extreme, and leaves Black's formula.
	common, _ := paths.CommonPart(cov, rows.signs)
	rest := make([]float64, n*n)
	vec.Affine(rest, 1, cov, -common)
	how := e.construction(c)
	root, rank, err := plan.root(rest, n, how)
	if err != nil {
		return Design{}, err
	}
	mix := plan.shifts.in(func(dual []float64) []float64 {
		mean := make([]float64, n)
		vec.MatMul(mean, dual, rest, 1, n, n)
		return mean
	})
	sd := math.Sqrt(common)
	sample := func(b *sim.Block, out []float64) {
		z, x := b.Rows(rank), b.Rows(n)
		b.Normals(z, mix.taken())
		vec.MatMul(x, root, z, n, rank, b.N)
		weights := mix.shift(b, x)
		vec.Affine(out, 1, x, rows.logs[0]+common/2)
		for i := 1; i < n; i++ {
			row := b.Row(x, i)
			vec.Affine(row, 1, row, rows.logs[i]+common/2)
			furthest(out, row, e.Side)
		}
		option.black(out, sd, discount)
		weigh(out, weights)
	}
	estimator := sim.Estimator{Dim: rank, Sample: sample, Rows: 2 * n, Cost: float64(2 + n + n*n/64), MinPoints: kinked}
	return mix.finish(Design{Name: "conditional", Construction: how, Estimator: estimator, Plan: plan, Afresh: afresh}), nil
}

// construction is the one asked for, or else principal components while they are cheap.
func (e Extreme) construction(c Choices) paths.Construction {
	if len(e.Units) > 200 {
		return cmp.Or(c.Construction, paths.Step)
	}
	return cmp.Or(c.Construction, paths.PCA)
}

// root factors the covariance that the common part leaves, and drops the last columns while they are empty.
func (p *Plan) root(c []float64, n int, how paths.Construction) (root []float64, rank int, err error) {
	if root, err = p.basis.Root(c, n, how); err != nil {
		return nil, 0, err
	}
	for i, x := range root {
		if x != 0 {
			rank = max(rank, i%n+1)
		}
	}
	for i := range n {
		copy(root[i*rank:], root[i*n:][:rank])
	}
	return root, rank, nil
}

// anyOne reports whether one holding past the strike is enough, or all must be.
func (e Extreme) anyOne() bool { return e.Side == e.Sign }

func (e Extreme) past(i int) demand { return demand{i, 1, e.Sign, e.Strike} }

func (e Extreme) outOfReach(rows lognormals) bool {
	for i := range e.Units {
		if rows.outOfReach(e.past(i)) != e.anyOne() {
			return !e.anyOne()
		}
	}
	return e.anyOne()
}

func (e Extreme) stories(rows lognormals) (stories []story) {
	demands := make([]demand, len(e.Units))
	for i := range demands {
		demands[i] = e.past(i)
	}
	if !e.anyOne() {
		s := story{demands, -1}
		if calmest := slices.Min(rows.variance); e.Sign > 0 && calmest > wild {
			s.tilt = slices.Index(rows.variance, calmest)
		}
		return []story{s}
	}
	tilted := e.Sign > 0 && slices.Max(rows.variance) > wild
	for i := range demands {
		s := story{demands[i : i+1], -1}
		if tilted {
			s.tilt = i
		}
		stories = append(stories, s)
	}
	return stories
}

// classical simulates the payoff as it is, with the controls asked for.
func (e Extreme) classical(c Choices) (Design, error) {
	plan, how := c.base(), e.construction(c)
	p, err := paths.New(e.Model, []float64{e.Maturity}, how, plan.basis)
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
