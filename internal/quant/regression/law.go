package regression

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Law takes an option's assets from one of its days to the next, in one step or several.
type Law struct {
	Option
	model market.Model
	// clocks is the model of the drivers, which are Brownian motions.
	clocks  market.Model
	drivers func(b *sim.Block, z []float64) []float64
	// times are those at which the steps end, and last gives the last step of each day.
	times []float64
	last  []int
	walk  walk
	// coarse, if set, is the walk on half of the steps.
	coarse walk
	// tail, if set, is [sim.Estimator.Tail].
	tail func(paths int64) float64
	// offsets, by day and then by asset, make ln(price/forward) the logarithm of the discounted value of a unit.
	offsets []float64
	strikes []float64
}

// A walk is [localvol.Walk], or its like.
type walk interface {
	Shift(state, spare []float64, step, asset int)
	Log(dst, state []float64, step, asset int)
}

type lognormal struct{ *paths.Law }

func (lognormal) Shift(_, _ []float64, _, _ int) {}

func (l lognormal) Log(dst, state []float64, step, asset int) {
	vec.Affine(dst, 1, state, -l.Variance[step*l.Assets+asset]/2)
}

// Lognormal returns the law of assets without smiles, and the basis for a nearby model's. They must follow the option's holdings.
func Lognormal(ctx context.Context, o Option, m market.Model, how paths.Construction, base paths.Basis) (*Law, paths.Basis, error) {
	builder, err := paths.New(ctx, m, o.Times(), how, base)
	if err != nil {
		return nil, base, err
	}
	l := newLaw(o, m)
	l.drivers, l.walk, l.times = builder.Build, lognormal{builder.Law}, o.Times()
	for k := range o.Days {
		l.last = append(l.last, k)
	}
	return l, builder.Basis, nil
}

// LocalVol is [Lognormal] for assets on their smiles.
func LocalVol(ctx context.Context, o Option, m market.Model, options localvol.Options) (*Law, localvol.Basis, error) {
	builder, err := localvol.New(ctx, m, o.Times(), options)
	if err != nil {
		return nil, options.Base, err
	}
	l, fine := newLaw(o, m), builder.Walk(false)
	l.drivers, l.walk, l.coarse = builder.Drivers, fine, builder.Walk(true)
	l.times, l.last = fine.Places()
	l.clocks.Assets = slices.Clone(m.Assets)
	for i := range m.Assets {
		l.clocks.Assets[i].Vol = fine.Clock(i)
	}
	l.tail = builder.Tails(func(b *sim.Block, logs, out []float64) {
		v, last, initial := l.newView(b), len(o.Days)-1, l.newPosition(b).initial
		if o.Start > 0 {
			initial = logs
		}
		v.look(last, logs[last*len(o.Holdings)*b.N:], initial)
		copy(out, v.payoff)
	})
	return l, builder.Basis, nil
}

func newLaw(o Option, m market.Model) *Law {
	l := &Law{Option: o, model: m, clocks: m}
	for _, d := range o.Days {
		l.strikes = append(l.strikes, o.Strike*m.Rate.Discount(d.Time))
		for _, a := range m.Assets {
			today := math.Log(a.Spot)
			if o.Start > 0 {
				today = a.Dividend.Integral(o.Start) - m.Rate.Integral(o.Start)
			}
			l.offsets = append(l.offsets, today-a.Dividend.Integral(d.Time))
		}
	}
	return l
}

// Dim returns the number of draws in a path.
func (l *Law) Dim() int { return len(l.times) * len(l.Holdings) }

// size returns the scale of the amounts.
func (l *Law) size() float64 {
	size := math.Abs(l.Strike)
	for i, h := range l.Holdings {
		size += math.Abs(h.Units) * math.Exp(l.offsets[i])
	}
	return size
}

// spread returns the scale of their moves to maturity.
func (l *Law) spread() float64 {
	variance := 0.0
	for _, a := range l.clocks.Assets {
		variance = max(variance, a.Vol.Variance(l.Maturity))
	}
	return l.size() * math.Sqrt(min(variance, 1))
}

// first returns the first of the steps that lead to a day.
func (l *Law) first(day int) int {
	if day == 0 {
		return 0
	}
	return l.last[day-1] + 1
}

// root returns a square root of the covariance of a step's moves.
func (l *Law) root(step int) []float64 {
	from := 0.0
	if step > 0 {
		from = l.times[step-1]
	}
	var basis paths.Basis
	c, n := factor.Covariance(l.clocks, from, l.times[step]), len(l.Holdings)
	root, err := basis.Root(c, n, paths.PCA)
	if err != nil {
		root, _ = factor.Cholesky(c, n, nil)
	}
	return root
}

// moves returns the drivers' move in each step, by step and then by asset, on the block's draws.
func (l *Law) moves(b *sim.Block) []float64 {
	z := b.Rows(l.Dim())
	b.Normals(z, 0)
	x, size := l.drivers(b, z), len(l.Holdings)*b.N
	for at := len(x) - size; at > 0; at -= size {
		vec.Sub(x[at:][:size], x[at:], x[at-size:])
	}
	return x
}

// A position is where a block's paths stand. Each part has a row for each asset.
type position struct {
	// state is the walk's. logs is ln(price/forward), and initial is what that was on the day that set the levels, or else 0.
	state, logs, initial []float64
	spare                []float64
}

// newPosition returns today's.
func (l *Law) newPosition(b *sim.Block) position {
	n := len(l.Holdings)
	p := position{b.Rows(n), b.Rows(n), b.Rows(n), b.Rows(1)}
	clear(p.state)
	clear(p.initial)
	return p
}

// advance sets p to where the moves of a day's steps, times a sign, take the paths from the day before. from may be p.
func (l *Law) advance(w walk, p, from position, day int, moves []float64, sign float64) {
	n, width, first := len(l.Holdings), len(p.spare), l.first(day)
	copy(p.state, from.state)
	for a := range n {
		state := p.state[a*width:][:width]
		for step := first; step <= l.last[day]; step++ {
			w.Shift(state, p.spare, step, a)
			vec.Axpy(state, sign, moves[((step-first)*n+a)*width:], state)
		}
		w.Log(p.logs[a*width:][:width], state, l.last[day], a)
	}
	if l.Start > 0 && day == 0 {
		copy(p.initial, p.logs)
	} else if l.Start > 0 {
		copy(p.initial, from.initial)
	}
}

// step takes p along a path's moves to a day, and sets mirror to where the opposite moves of that day would have taken it.
func (l *Law) step(w walk, p, mirror position, day int, moves []float64) {
	moves = moves[l.first(day)*len(p.state):]
	l.advance(w, mirror, p, day, moves, -1)
	l.advance(w, p, p, day, moves, 1)
}
