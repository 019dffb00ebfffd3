package exotic

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// An Own payoff is known only as a function.
type Own struct {
	Model    market.Model
	Times    []float64
	Maturity float64
	// Pays is given the price of each asset at each time, and is called from many goroutines.
	Pays func(prices [][]float64) float64
}

// Past mostComponentTimes, principal components cost more than they save.
const mostComponentTimes = 128

// Design returns a way to price o. Auto moves the draws if the payoff is nearly
// always the same, and otherwise uses the vanilla controls: a call and a put on each asset at the last time.
func (o Own) Design(ctx context.Context, c Choices) (Design, error) {
	plan, how := c.base(), cmp.Or(c.Construction, paths.Bridge)
	if c.Construction == "" && len(o.Times) <= mostComponentTimes {
		how = paths.PCA
	}
	p, err := paths.New(ctx, o.Model, o.Times, how, plan.basis)
	if err != nil {
		return Design{}, err
	}
	plan.basis = p.Basis
	discount := o.Model.Rate.Discount(o.Maturity)
	if c.Reduce == Auto && (c.Base == nil || len(plan.shifts.duals) > 0 && len(plan.shifts.duals[0]) > p.Dim()) {
		plan.shifts, plan.usual = o.search(ctx, p)
		plan.usual /= discount
	}
	d := Design{Construction: how, Plan: plan}
	if mix := plan.shifts.in(slices.Clone); mix.parts > 0 {
		d.Name, d.Estimator = Plain.name(), sim.Estimator{
			Dim: p.Dim(), KinkError: sim.PayoffKinks, Rare: true,
			Sample: func(b *sim.Block, out []float64) {
				z := b.Rows(p.Dim())
				b.Normals(z, mix.taken())
				weights := mix.shift(b, z)
				o.payDraws(b, p, z, out)
				vec.Affine(out, 1, out, -discount*plan.usual)
				weigh(out, weights)
				vec.Affine(out, 1, out, discount*plan.usual)
			},
		}
		return mix.finish(d), ctx.Err()
	}
	var controls []control
	d.Name = Plain.name()
	if c.Reduce != Plain {
		d.Name = Vanilla.name()
		for row := p.Dim() - p.Assets; row < p.Dim(); row++ {
			controls = append(controls, optionOn(row, vanilla{1, p.Forward[row]}), optionOn(row, vanilla{-1, p.Forward[row]}))
		}
	}
	d.Estimator = plain(p, controls, func(b *sim.Block, prices, out []float64) { o.pay(b, p, prices, out) })
	return d, ctx.Err()
}

// pay sets out to the discounted payoff of each path of prices.
func (o Own) pay(b *sim.Block, p *paths.Builder, prices, out []float64) {
	for i, v := range p.Variance {
		if v == 0 { // the payoff may compare today's price with a level, so it must be exact
			vec.Fill(b.Row(prices, i), p.Forward[i])
		}
	}
	n, discount := len(o.Model.Assets), o.Model.Rate.Discount(o.Maturity)
	path := b.Rows((len(o.Times)*n + b.N - 1) / b.N)[:len(o.Times)*n]
	byTime := slices.Collect(slices.Chunk(path, n))
	for k := range out {
		for i := range path {
			path[i] = prices[i*b.N+k]
		}
		out[k] = discount * o.Pays(byTime)
	}
}

// payDraws is pay for the paths that the draws z make. It overwrites z.
func (o Own) payDraws(b *sim.Block, p *paths.Builder, z, out []float64) {
	x := p.Build(b, z)
	p.Prices(b, x)
	o.pay(b, p, x, out)
}

// A rareEventSearch moves some points in the leading draws, with the others at zero.
type rareEventSearch struct {
	Own
	paths  *paths.Builder
	random *rand.Rand
	dims   int
	usual  float64
}

const particleCount = 32

// payoffs returns what each point pays.
func (s rareEventSearch) payoffs(points [][]float64) []float64 {
	b := sim.Fixed(particleCount)
	defer b.Release()
	z, out := b.Rows(s.paths.Dim()), b.Rows(1)
	clear(z)
	for k, point := range points {
		for i, x := range point {
			z[i*b.N+k] = x
		}
	}
	s.payDraws(b, s.paths, z, out)
	return slices.Clone(out[:len(points)])
}

// near returns keep·point plus noise with a standard deviation of sd.
func (s rareEventSearch) near(point []float64, keep, sd float64) []float64 {
	moved := make([]float64, s.dims)
	for i := range moved {
		moved[i] = keep*point[i] + sd*s.random.NormFloat64()
	}
	return moved
}

// draw returns particleCount points with a standard deviation of sd.
func (s rareEventSearch) draw(sd float64) [][]float64 {
	origin, points := make([]float64, s.dims), make([][]float64, particleCount)
	for k := range points {
		points[k] = s.near(origin, 0, sd)
	}
	return points
}

// scatter returns those of 256 drawn points whose payoff is unusual.
func (s rareEventSearch) scatter(sd float64) (found [][]float64) {
	for range 256 / particleCount {
		points := s.draw(sd)
		for k, paid := range s.payoffs(points) {
			if paid != s.usual {
				found = append(found, points[k])
			}
		}
	}
	return found
}

const (
	// If commonPoints of 256 ordinary points pay an unusual amount, plain paths find those well enough.
	commonPoints = 16
	// widestScatter is the standard deviation at which the search gives up. It then reaches chances of 1e-100.
	widestScatter = 8
	// The points are cooled over coolingRounds to the deviation coolestHeat, which leaves each close to its likeliest place.
	coolingRounds = 1000
	coolestHeat   = 0.15
)

// search returns shifts toward where a payoff is not its usual amount, if that is
// rare. It scatters ever wider until it finds such points, and then cools them: a
// Metropolis chain that may not leave their region draws each toward the likeliest point near it.
// Its random numbers are fixed, and apart from those of the price.
func (o Own) search(ctx context.Context, p *paths.Builder) (_ shifts, usual float64) {
	s := rareEventSearch{o, p, rand.New(rand.NewPCG(0, 0)), min(p.Dim(), max(4*p.Assets, 32)), 0}
	s.usual = slices.Sorted(slices.Values(s.payoffs(s.draw(1))))[particleCount/2]
	sd, points := 1.0, s.scatter(1)
	if len(points) >= commonPoints {
		return shifts{}, 0
	}
	for len(points) < particleCount && sd < widestScatter {
		sd += 0.5
		points = append(points, s.scatter(sd)...)
	}
	points = points[:min(len(points), particleCount)]
	tries := make([][]float64, len(points))
	for round := 0; round < coolingRounds && len(points) > 0 && ctx.Err() == nil; round++ {
		heat := sd * math.Pow(coolestHeat/sd, float64(round)/coolingRounds)
		for k, point := range points {
			// A step of this size is taken often, though the region's edge lies across the way in.
			stride := min(heat/math.Sqrt(vec.Dot(point, point)), 0.5) * 2 * s.random.Float64()
			tries[k] = s.near(point, math.Sqrt(1-stride*stride), stride*heat)
		}
		for k, paid := range s.payoffs(tries) {
			if paid != s.usual {
				points[k] = tries[k]
			}
		}
	}
	worth := make([]float64, len(points))
	for k, point := range points {
		worth[k] = -vec.Dot(point, point) / 2
	}
	return allot(points, worth), s.usual
}
