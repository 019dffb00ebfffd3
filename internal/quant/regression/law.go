package regression

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Law takes an option's assets from one of its days to the next, in one step or several.
type Law struct {
	Option
	// Workers is the most goroutines that a fit or its bounds use; 0 means one for each core. It changes no figure.
	Workers int

	model market.Model
	// The drivers are Brownian motions, and count is their number. They are the holdings' own, on the model clocks, unless there are legs.
	count   int
	clocks  market.Model
	legs    *legs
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
func Lognormal(ctx context.Context, o Option, v hybrid.View, how paths.Construction, base paths.Basis) (*Law, paths.Basis, error) {
	builder, err := paths.NewOn(ctx, v, o.Times(), how, base)
	if err != nil {
		return nil, base, err
	}
	l := newLaw(o, v.Model)
	l.drivers, l.walk, l.times = builder.Build, lognormal{builder.Law}, o.Times()
	for k := range o.Days {
		l.last = append(l.last, k)
	}
	if v.Frame != nil {
		err = l.onFrame(ctx, v.Frame)
	}
	return l, builder.Basis, err
}

// LocalVol is [Lognormal] for assets on their smiles.
func LocalVol(ctx context.Context, o Option, v hybrid.View, options localvol.Options) (*Law, localvol.Basis, error) {
	builder, err := localvol.NewOn(ctx, v, o.Times(), options)
	if err != nil {
		return nil, options.Base, err
	}
	l, fine := newLaw(o, v.Model), builder.Walk(false)
	l.drivers, l.walk, l.coarse = builder.Drivers, fine, builder.Walk(true)
	l.times, l.last = fine.Places()
	if v.Frame == nil {
		l.clocks.Assets = slices.Clone(l.clocks.Assets)
		for i := range l.clocks.Assets {
			l.clocks.Assets[i].Vol = fine.Clock(i)
		}
	} else if err := l.onFrame(ctx, v.Frame); err != nil {
		return nil, options.Base, err
	}
	l.tail = builder.Tails(l.payAtMaturity)
	return l, builder.Basis, nil
}

// payAtMaturity is the [localvol.Payoff] of an option that is not exercised early.
func (l *Law) payAtMaturity(b *sim.Block, rows, out []float64) {
	v, p, last := l.newView(b), l.newPosition(b), len(l.Days)-1
	for _, day := range [...]int{0, last} {
		copy(p.state, rows[day*len(p.state):])
		l.read(p, day, func(dst []float64, driver int) { copy(dst, b.Row(p.state, driver)) })
	}
	v.look(last, p.logs, p.initial)
	copy(out, v.payoff)
}

func newLaw(o Option, m market.Model) *Law {
	l := &Law{Option: o, model: m, clocks: m, count: len(o.Holdings)}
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
func (l *Law) Dim() int { return len(l.times) * l.count }

// logRows returns the number of rows in a position's logs.
func (l *Law) logRows() int {
	if l.legs != nil {
		return l.legs.rateRow() + 1
	}
	return len(l.Holdings)
}

// covariance returns that of the holdings' returns between two times.
func (l *Law) covariance(from, to float64) []float64 {
	if l.legs != nil {
		return l.legs.Step(from, to).Among(l.legs.Logs())
	}
	return factor.Covariance(l.clocks, from, to)
}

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
	if l.legs != nil {
		last := l.legs.days[len(l.Days)-1]
		variance = max(slices.Max(last.variances), last.integral)
	}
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
	c, n := l.covariance(from, l.times[step]), l.count
	if l.legs != nil {
		c = l.legs.Step(from, l.times[step]).Cells
	}
	root, err := basis.Root(c, n, paths.PCA)
	if err != nil {
		root, _ = factor.Cholesky(c, n, nil)
	}
	return root
}

// moves returns the drivers' move from their mean in each step, by step and then by driver, on the block's draws.
func (l *Law) moves(b *sim.Block) []float64 {
	z := b.Rows(l.Dim())
	b.Normals(z, 0)
	x, size := l.drivers(b, z), l.count*b.N
	defer b.Rewind(b.Mark())
	today, spare := b.Rows(l.count), b.Rows(1)
	clear(today)
	for step := len(l.times) - 1; step >= 0; step-- {
		move, before := x[step*size:][:size], today
		if step > 0 {
			before = x[(step-1)*size:]
			vec.Sub(move, move, before)
		}
		if l.legs != nil {
			l.legs.expect(move, before, spare, step, -1)
		}
	}
	return x
}

// A position is where a block's paths stand.
type position struct {
	// state has the walk's for each driver. logs begins with each holding's ln(price/forward),
	// and initial is what that was on the day that set the levels, or else 0.
	state, logs, initial []float64
	spare                []float64
}

// newPosition returns today's.
func (l *Law) newPosition(b *sim.Block) position {
	p := position{b.Rows(l.count), b.Rows(l.logRows()), b.Rows(len(l.Holdings)), b.Rows(1)}
	clear(p.state)
	clear(p.initial)
	return p
}

// advance sets p to where the moves of a day's steps, times a sign, take the paths from the day before. from may be p.
func (l *Law) advance(w walk, p, from position, day int, moves []float64, sign float64) {
	width, first := len(p.spare), l.first(day)
	copy(p.state, from.state)
	for step := first; step <= l.last[day]; step++ {
		for a := range l.count {
			w.Shift(p.state[a*width:][:width], p.spare, step, a)
		}
		if l.legs != nil {
			l.legs.expect(p.state, p.state, p.spare, step, 1)
		}
		vec.Axpy(p.state, sign, moves[(step-first)*len(p.state):], p.state)
	}
	if l.Start > 0 && day > 0 {
		copy(p.initial, from.initial)
	}
	l.read(p, day, func(dst []float64, driver int) { w.Log(dst, p.state[driver*width:][:width], l.last[day], driver) })
}

// read sets a position's logs on a day, and its levels if that day sets them. share sets a row to the ln M of one of the drivers.
func (l *Law) read(p position, day int, share func(dst []float64, driver int)) {
	width := len(p.spare)
	if l.legs != nil {
		l.legs.read(p, day, share)
	} else {
		for a := range l.count {
			share(p.logs[a*width:][:width], a)
		}
	}
	if l.Start <= 0 || day > 0 {
		return
	}
	copy(p.initial, p.logs)
	for a := 0; l.legs != nil && a < len(l.Holdings); a++ { // the levels are prices, which are not deflated
		vec.Sub(p.initial[a*width:][:width], p.initial[a*width:], p.logs[l.legs.deflatorRow()*width:])
	}
}

// step takes p along a path's moves to a day, and sets mirror to where the opposite moves of that day would have taken it.
func (l *Law) step(w walk, p, mirror position, day int, moves []float64) {
	moves = moves[l.first(day)*len(p.state):]
	l.advance(w, mirror, p, day, moves, -1)
	l.advance(w, p, p, day, moves, 1)
}
