// Package fundpaths draws the growth of a rebalanced fund and the deflator, under the risk-neutral measure, for many
// contracts to share. It follows smiles, exchange rates and random rates.
//
// The assets' paths are deflated and over their values today, so they depend on neither spots, curves nor dividends.
// Funds that differ only in those, or in their weights, can follow the same paths. Like the assets, a fund is followed
// on a fine grid and on a coarse one, and a figure's change between the two measures what the steps leave.
package fundpaths

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Assets draws a fund's assets at the stops of a grid. Many goroutines may use it at once.
type Assets struct {
	view    hybrid.View
	grid    Grid
	elapsed int
	times   []float64
	builder *localvol.Builder
	// mixing is nil if the builder draws the assets themselves, and not a frame's drivers.
	mixing *mixing
}

// New returns the paths of a view's assets, which are those of the fund; see [hybrid.FundTerms].
func New(ctx context.Context, v hybrid.View, g Grid) (*Assets, error) {
	return newAssets(ctx, v, g, 0, localvol.Options{})
}

// Scenario returns the paths of another view on a's grid and, if it has the [SameDrivers], on its draws.
// Its date is so many days after a's, and before the last stop. Other scenarios of a may lend it their tables, which changes no path.
func (a *Assets) Scenario(ctx context.Context, v hybrid.View, elapsed int, lenders ...*Assets) (*Assets, error) {
	var o localvol.Options
	if SameDrivers(a.view, v) {
		o.Base = a.builder.Basis
	}
	for _, l := range lenders {
		o.Lenders = append(o.Lenders, l.builder.Basis)
	}
	return newAssets(ctx, v, a.grid, elapsed, o)
}

func newAssets(ctx context.Context, v hybrid.View, g Grid, elapsed int, o localvol.Options) (a *Assets, err error) {
	o.Level, o.FineOnly = g.level, g.fineOnly
	a = &Assets{view: v, grid: g, elapsed: elapsed, times: make([]float64, len(g.stops))}
	for i, s := range g.stops {
		a.times[i] = Time(s.day, elapsed)
	}
	if a.builder, err = localvol.NewOn(ctx, v, a.times, o); err != nil {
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
	return p
}
