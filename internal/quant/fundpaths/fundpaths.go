// Package fundpaths draws the growth of a rebalanced fund and the deflator, under the risk-neutral measure, for many
// contracts to share. It follows smiles, exchange rates and random rates.
//
// The assets' paths are deflated and over their values today, so they depend on neither spots, curves nor dividends.
// Funds that differ only in those, or in their weights, can follow the same paths. Like the assets, a fund is followed
// on a fine grid and on a coarse one, and a figure's change between the two measures what the steps leave.
package fundpaths

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Assets draws a fund's assets at the stops of a grid. Many goroutines may use it at once.
type Assets struct {
	grid    Grid
	elapsed int
	times   []float64
	builder *localvol.Builder
	// mixing is nil if the builder draws the assets themselves, and not a frame's drivers.
	mixing *mixing
}

// New returns the paths of a view's assets, which are those of the fund; see [hybrid.FundTerms].
func New(ctx context.Context, v hybrid.View, g Grid) (*Assets, error) {
	return newAssets(ctx, v, g, 0, localvol.Basis{})
}

// Scenario returns the paths of another view, which has the [SameDrivers], on a's grid and draws.
// Its date is so many days after a's, and before the last stop.
func (a *Assets) Scenario(ctx context.Context, v hybrid.View, elapsed int) (*Assets, error) {
	return newAssets(ctx, v, a.grid, elapsed, a.builder.Basis)
}

func newAssets(ctx context.Context, v hybrid.View, g Grid, elapsed int, base localvol.Basis) (a *Assets, err error) {
	a = &Assets{grid: g, elapsed: elapsed, times: make([]float64, len(g.stops))}
	for i, s := range g.stops {
		a.times[i] = Time(s.day, elapsed)
	}
	if a.builder, err = localvol.NewOn(ctx, v, a.times, localvol.Options{Level: g.level, Base: base}); err != nil {
		return nil, err
	}
	if v.Frame != nil {
		a.mixing = newMixing(v.Frame, g, a.times)
	}
	return a, nil
}

// SameDrivers reports whether each draw moves the same thing in two views. A shock that gives a vol to what had none changes that.
func SameDrivers(v, w hybrid.View) bool {
	return slices.EqualFunc(v.Drivers().Assets, w.Drivers().Assets, func(a, b market.Asset) bool { return a.Symbol == b.Symbol })
}

// Dim returns the number of draws in a path.
func (a *Assets) Dim() int { return a.builder.Dim() }

// Rows returns about how many of a block's rows Draw takes.
func (a *Assets) Rows() int {
	if a.mixing == nil {
		return a.builder.Rows()
	}
	return a.builder.Rows() + 2*len(a.mixing.legs) + len(a.mixing.deflators)
}

// Extrapolation returns two multiples of a figure's change from the coarse grid to the fine one. The first is to be added
// to the figure, for the rebalancings that the grid leaves out (Richardson). The second is then counted as its error.
func (a *Assets) Extrapolation() (added, left float64) {
	return a.grid.extrapolation, localvol.Bias - a.grid.extrapolation
}

// Prices are the assets' deflated prices on a block of paths, on each grid.
type Prices struct {
	// Deflators has a row for each day on which the fund is seen: the deflator over that day's discount factor. That has a
	// mean of 1, and is the same on both grids. It is nil if rates are certain.
	Deflators []float64

	block *sim.Block
	rows  [2][]float64
	work  []float64
}

// Draw returns the block's prices, which last as long as its rows.
func (a *Assets) Draw(b *sim.Block) Prices {
	const mostLog = 300 // so that the ratio of two prices is finite
	p := Prices{block: b}
	p.rows[fine], p.rows[coarse] = a.builder.Logs(b)
	if m := a.mixing; m != nil {
		p.Deflators = combine(b, m.deflators, p.rows[fine])
		p.rows[fine], p.rows[coarse] = combine(b, m.legs, p.rows[fine]), combine(b, m.legs, p.rows[coarse])
	}
	for _, logs := range [...][]float64{p.rows[fine], p.rows[coarse], p.Deflators} {
		vec.Clamp(logs, logs, -mostLog, mostLog)
		vec.Exp(logs, logs)
	}
	p.work = b.Rows(3)
	return p
}

// A Fund follows some Assets.
type Fund struct {
	assets int
	legs   [2][]leg
}

// A leg takes the fund from its last rebalancing to a stop.
type leg struct {
	// from and to are stops, and from is −1 for today.
	from, to         int
	seen, rebalances bool
	// shares are the assets' parts of the fund's forward at the end.
	shares []float64
}

// Fund returns the fund that has p's weights and dividends, and the grid's rebalancings.
func (a *Assets) Fund(p *growth.Process) *Fund {
	f := &Fund{assets: p.Assets()}
	for grid := range f.legs {
		from, start, weights := -1, 0.0, p.Weights(0)
		for to, s := range a.grid.stops {
			l := leg{from: from, to: to, seen: s.seen, rebalances: s.rebalances[grid] && s.day > a.elapsed}
			if !l.seen && !l.rebalances {
				continue
			}
			for j, w := range weights {
				l.shares = append(l.shares, w*math.Exp(-p.Yield(j, start, a.times[to])))
			}
			vec.Affine(l.shares, 1/vec.Sum(l.shares), l.shares, 0)
			f.legs[grid] = append(f.legs[grid], l)
			if l.rebalances {
				from, start, weights = to, a.times[to], p.Weights(1)
			}
		}
	}
	return f
}

// Grow sets a row for each day on which the fund is seen to its deflated value, on each grid, as a share of what the
// process's AfterFee and Retained leave. That has a mean of 1 unless the fund holds a quanto. Divided by the row of
// [Prices.Deflators], it is the fund's value over its forward.
func (f *Fund) Grow(onFine, onCoarse []float64, p Prices) {
	f.grow(onFine, p, fine)
	f.grow(onCoarse, p, coarse)
}

func (f *Fund) grow(dst []float64, p Prices, grid int) {
	b, prices := p.block, p.rows[grid]
	before, value, spare := b.Row(p.work, 0), b.Row(p.work, 1), b.Row(p.work, 2)
	vec.Fill(before, 1)
	for _, l := range f.legs[grid] {
		clear(value)
		for j, share := range l.shares {
			gain := b.Row(prices, l.to*f.assets+j)
			if l.from >= 0 {
				vec.Div(spare, gain, b.Row(prices, l.from*f.assets+j))
				gain = spare
			}
			vec.Axpy(value, share, gain, value)
		}
		vec.Mul(value, value, before)
		if l.seen {
			dst = dst[copy(dst, value):]
		}
		if l.rebalances {
			before, value = value, before
		}
	}
}
