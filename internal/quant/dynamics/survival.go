package dynamics

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Survival values a program on paths that are conditioned not to stop (Glasserman and Staum 2001).
//
// The last step before a gate has one normal draw that raises every asset. Given the others, the gate is a cut in that
// draw. The draw's quantile is taken again within each side of the cut, and each side is weighted by its chance. The side
// that stops pays at once, and the other goes on. At the last time no side goes on, so there every gate can be a cut.
// The mean is that of plain paths, but a path's value no longer jumps at a gate.
type Survival struct {
	runner *program.Runner
	prices *observations
	law    *paths.Law
	walk   walk
	stages []stage
	cuts   int
	// cdf and quantile are the normal distribution and its inverse.
	cdf, quantile func(dst, x []float64)
}

// A walk is [localvol.Walk], or its like.
type walk interface {
	Shift(state, spare []float64, place, asset int)
	Log(dst, state []float64, place, asset int)
	State(log float64, place, asset int) (state float64, ok bool)
	Inverse(place, asset int) func(logs, work []float64)
}

// A stage is one time at which prices are read.
type stage struct {
	// place is its step among the drivers', and until the first event that reads later prices.
	place, until int
	factor       paths.Factor
	cuts         []cut
}

// A cut is a gate, with where each of its assets meets its level.
type cut struct {
	program.Gate
	edges []edge
	// ending is set if the cut is flat. It is what the stage's events come to on the side that ends.
	ending [][]program.Statement
}

// An edge is the state of a share at which its asset has a gate's level. If an exchange rate or a random rate
// moves the asset too, it differs from path to path: it is the inverse of log less those others.
type edge struct {
	share      int
	state, log float64
	others     hybrid.Loading
	inverse    func(logs, work []float64)
}

const (
	// mostCuts bounds a stage's, since each side runs its events again.
	mostCuts = 3
	// An asset whose correlation with the draw is under leastLoading would make a cut jump all the same.
	leastLoading = 0.05
)

// newSurvival returns nil if the program has no gate that it can cut. places has the drivers' step for each time that is read.
func newSurvival(r *program.Runner, prices *observations, law *paths.Law, w walk, places []int) *Survival {
	s := &Survival{runner: r, prices: prices, law: law, walk: w, stages: make([]stage, len(places))}
	s.cdf, s.quantile = vec.NormCDF, vec.NormInv
	if prices.rough {
		s.cdf, s.quantile = vec.RoughNormCDF, vec.RoughNormInv
	}
	for t, gates := range r.Gates(prices.places) {
		at := &s.stages[t]
		at.place = places[t]
		at.until, _ = slices.BinarySearch(prices.places, t+1)
		if t < len(places)-1 {
			gates = exits(gates)
		}
		if len(gates) > 0 {
			at.factor = law.Factor(at.place)
		}
		for _, g := range gates {
			if c, ok := s.cutAt(cut{Gate: g}, t); ok && len(at.cuts) < mostCuts {
				if g.Flat && t < len(places)-1 {
					from, _ := slices.BinarySearch(prices.places, t)
					c.ending = r.Given(c.beyond(s.assets()), from, at.until)
				}
				at.cuts = append(at.cuts, c)
				s.cuts++
			}
		}
	}
	if s.cuts == 0 {
		return nil
	}
	return s
}

// HasGates reports whether a program has a gate that a Survival might cut.
func HasGates(r *program.Runner) bool {
	_, places := Observed(&r.Program)
	all := r.Gates(places)
	return len(all) > 0 && len(all[len(all)-1]) > 0 || slices.ContainsFunc(all, func(gates []program.Gate) bool { return exits(gates) != nil })
}

// exits returns the first gate under which the contract stops, and the first over which it does.
func exits(gates []program.Gate) (out []program.Gate) {
	if i := slices.IndexFunc(gates, func(g program.Gate) bool { return g.StopsBelow }); i >= 0 {
		out = append(out, gates[i])
	}
	if i := slices.IndexFunc(gates, func(g program.Gate) bool { return g.StopsAbove && !g.StopsBelow }); i >= 0 {
		out = append(out, gates[i])
	}
	return out
}

// cutAt returns a cut with its edges at a stage.
func (s *Survival) cutAt(c cut, t int) (_ cut, ok bool) {
	at, g := &s.stages[t], c.Gate
	c.edges = make([]edge, len(g.Assets))
	for i, a := range g.Assets {
		leg := s.prices.leg(a)
		if leg.Share < 0 || !(at.factor.Correlations[leg.Share] >= leastLoading) {
			return c, false
		}
		e := edge{share: leg.Share, log: math.Log(g.Levels[i]) - s.prices.offsets[t*s.assets()+a], others: leg.Others}
		if len(e.others) == 0 {
			e.state, ok = s.walk.State(e.log, at.place, e.share)
		} else {
			e.inverse = s.walk.Inverse(at.place, e.share)
			ok = e.inverse != nil
		}
		if c.edges[i] = e; !ok {
			return c, false
		}
	}
	return c, true
}

func (s *Survival) assets() int { return len(s.runner.Symbols) }

// Nanoseconds is a guess at what the cuts add to the time of a path.
func (s *Survival) Nanoseconds() float64 {
	const side, asset, operation = 14, 4, 0.25
	eachStage := float64(s.runner.Operations()) / float64(len(s.stages))
	return float64(s.cuts) * (side + asset*float64(s.assets()) + operation*eachStage)
}

// Value sets out to each path's value, given the rows of its drivers, which it leaves as they are.
func (s *Survival) Value(b *sim.Block, drivers, out []float64) {
	defer b.Rewind(b.Mark())
	n := s.law.Assets
	states, moves, spare := b.Rows(n), b.Rows(n), b.Rows(1)
	p := &survivors{observations: s.prices, prices: b.Rows(s.assets()), weight: b.Rows(1), states: states}
	clear(states)
	vec.Fill(p.weight, 1)
	run, place := s.runner.Start(out, b.Rows(s.runner.Rows()), p), 0
	today, _ := slices.BinarySearch(s.prices.places, 0)
	run.Until(today)
	for t, at := range s.stages {
		for ; place <= at.place; place++ {
			if place == 0 {
				copy(moves, drivers)
			} else {
				vec.Sub(moves, drivers[place*len(moves):], drivers[(place-1)*len(moves):])
			}
			for a := range n {
				s.walk.Shift(b.Row(states, a), spare, place, a)
			}
			vec.Add(states, states, moves)
		}
		if at.cuts != nil {
			s.law.Surprises(b, at.place, moves, drivers)
			s.split(b, t, run, p, states, moves)
		}
		s.read(b, t, p.prices, states)
		run.Until(at.until)
	}
}

// read sets the prices of the given states.
func (s *Survival) read(b *sim.Block, t int, prices, states []float64) {
	for a := range s.assets() {
		leg, row := s.prices.leg(a), b.Row(prices, a)
		if leg.Share < 0 {
			clear(row)
		} else {
			s.walk.Log(row, b.Row(states, leg.Share), s.stages[t].place, leg.Share)
		}
		leg.Others.Add(row, 1, states)
		s.prices.toPrice(row, t*s.assets()+a)
	}
}

// split pays the sides of a stage's cuts that end, and leaves the states and the weights of the one that goes on.
func (s *Survival) split(b *sim.Block, t int, run *program.Run, p *survivors, states, moves []float64) {
	defer b.Rewind(b.Mark())
	at, n := &s.stages[t], s.law.Assets
	quantile, draw, before, others, saved := b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(n), b.Rows(s.runner.Rows())
	vec.MatMul(draw, at.factor.Weights, moves, 1, n, b.N)
	s.cdf(quantile, draw)
	for a, loading := range at.factor.Loadings {
		vec.Axpy(b.Row(others, a), -loading, draw, b.Row(states, a))
	}
	copy(before, p.weight)
	chances := s.chances(b, at, others, t == len(s.stages)-1)
	enter := func(side int) {
		const leastChance, mostChance = 1e-300, 1 - 0x1p-53
		vec.Sub(p.weight, b.Row(chances, side+1), b.Row(chances, side))
		vec.MulAdd(draw, quantile, p.weight, b.Row(chances, side))
		vec.Clamp(draw, draw, leastChance, mostChance)
		s.quantile(draw, draw)
		vec.Mul(p.weight, p.weight, before)
		for a, loading := range at.factor.Loadings {
			vec.Axpy(b.Row(states, a), loading, draw, b.Row(others, a))
		}
	}
	goesOn := 0
	if at.cuts[0].StopsBelow {
		goesOn = 1
	}
	for side := range len(at.cuts) + 1 {
		if side == goesOn {
			continue
		}
		if exit := at.cuts[max(side-1, 0)]; exit.ending != nil {
			vec.Sub(p.weight, b.Row(chances, side+1), b.Row(chances, side))
			vec.Mul(p.weight, p.weight, before)
			run.AsideWith(exit.ending, saved)
			continue
		}
		enter(side)
		s.read(b, t, p.prices, states)
		run.Aside(at.until, saved)
	}
	enter(goesOn)
}

// beyond returns prices at which the contract stops. They will do for any others if the cut is flat.
func (c cut) beyond(assets int) []float64 {
	factor, prices := 2.0, slices.Repeat([]float64{1}, assets)
	if c.StopsBelow {
		factor = 0.5
	}
	for i, a := range c.Assets {
		prices[a] = factor * c.Levels[i]
	}
	return prices
}

// chances returns rising rows from 0 to 1: the chance that the draw is under each cut, given the states without it.
// The last stage's cuts are sorted. Before it, a cut under the one before leaves no room to go on.
func (s *Survival) chances(b *sim.Block, at *stage, states []float64, sorted bool) []float64 {
	chances, spare := b.Rows(len(at.cuts)+2), b.Rows(1)
	clear(b.Row(chances, 0))
	vec.Fill(b.Row(chances, len(at.cuts)+1), 1)
	for k, cut := range at.cuts {
		row, decisive := b.Row(chances, k+1), vec.Min
		if cut.All {
			decisive = vec.Max
		}
		for i, e := range cut.edges {
			e.draw(b, spare, states, at.factor.Loadings[e.share])
			if i == 0 {
				copy(row, spare)
			}
			decisive(row, row, spare)
		}
		s.cdf(row, row)
		for j := k; j > 0; j-- {
			lower, upper := b.Row(chances, j), b.Row(chances, j+1)
			vec.Min(spare, lower, upper)
			vec.Max(upper, lower, upper)
			if sorted {
				copy(lower, spare)
			}
		}
	}
	return chances
}

// draw sets dst to the draw that takes the share to the edge, given the states without it.
func (e edge) draw(b *sim.Block, dst, states []float64, loading float64) {
	if e.inverse == nil {
		vec.Affine(dst, -1/loading, b.Row(states, e.share), e.state/loading)
		return
	}
	defer b.Rewind(b.Mark())
	vec.Fill(dst, e.log)
	e.others.Add(dst, -1, states)
	e.inverse(dst, b.Rows(2))
	vec.Sub(dst, dst, b.Row(states, e.share))
	vec.Affine(dst, 1/loading, dst, 0)
}

// survivors is the paths at the time in hand. Their weights are in the deflator.
type survivors struct {
	*observations
	prices, weight, states []float64
}

func (p *survivors) Price(spare []float64, event, asset int) []float64 {
	if p.places[event] < 0 {
		return p.forwards.Price(spare, event, asset)
	}
	return p.prices[asset*len(spare):][:len(spare)]
}

func (p *survivors) TotalReturn(spare []float64, event, asset int) []float64 {
	return p.reinvest(spare, p.Price(spare, event, asset), event, asset)
}

func (p *survivors) Deflator(spare []float64, event int) []float64 {
	if !p.isRandom(event) {
		vec.Affine(spare, p.discounts[event], p.weight, 0)
		return spare
	}
	vec.Mul(spare, p.mixing.deflators[event].on(spare, p.states), p.weight)
	return spare
}
