package fundpaths

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Fund follows some Assets, with the rebalancings of each grid.
type Fund struct {
	// Extrapolation is as in [Assets.Extrapolation], for a fund that came from [Assets.Among].
	Extrapolation float64

	// places gives each of its own assets' among all that are drawn.
	assets int
	places []int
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

// Fund returns the fund that has p's weights and dividends, and the grid's rebalancings. It holds all of the assets.
func (a *Assets) Fund(p *growth.Process) *Fund {
	places := make([]int, p.Assets())
	for j := range places {
		places[j] = j
	}
	return a.fund(p, places, a.grid.stops)
}

// Among returns a fund that holds the assets at the given places. The grid must come from [NewSharedGrid].
// Each of the fund's rebalancings moves to a stop nearby, and is left out if that is taken.
func (a *Assets) Among(p *growth.Process, places []int) *Fund {
	var rebalances []int
	for i := 0; i < len(p.Rebalances()) && len(places) > 1; i++ {
		rebalances = append(rebalances, a.elapsed+Days(p.Rebalances()[i]))
	}
	g := a.grid.nearest(rebalances, a.elapsed)
	f := a.fund(p, places, g.stops)
	f.Extrapolation = g.extrapolation
	return f
}

func (a *Assets) fund(p *growth.Process, places []int, stops []stop) *Fund {
	f := &Fund{assets: len(a.view.Model.Assets), places: places}
	for grid := range f.legs {
		from, start, weights := -1, 0.0, p.Weights(0)
		for to, s := range stops {
			l := leg{from: from, to: to, seen: s.seen, rebalances: s.rebalances[grid] && s.day > a.elapsed}
			if !l.seen && !l.rebalances {
				continue
			}
			l.shares = make([]float64, len(weights))
			for j, w := range weights {
				l.shares[j] = w * math.Exp(-p.Yield(j, start, a.times[to]))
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
	f.Each(p, false, func(day int, row []float64) { copy(p.block.Row(onFine, day), row) })
	f.Each(p, true, func(day int, row []float64) { copy(p.block.Row(onCoarse, day), row) })
}

// Each hands the rows that Grow would set on one grid to use, which must not keep or change them.
// On a shared grid, the coarse one has fewer rebalancings of the same prices.
func (f *Fund) Each(p Prices, onCoarse bool, use func(day int, row []float64)) {
	b, prices, legs := p.block, p.rows[fine], f.legs[fine]
	if onCoarse {
		legs = f.legs[coarse]
	}
	if onCoarse && p.rows[coarse] != nil {
		prices = p.rows[coarse]
	}
	before, value, spare := b.Row(p.work, 0), b.Row(p.work, 1), b.Row(p.work, 2)
	vec.Fill(before, 1)
	day := 0
	for _, l := range legs {
		clear(value)
		for j, share := range l.shares {
			gain := b.Row(prices, l.to*f.assets+f.places[j])
			if l.from >= 0 {
				vec.Div(spare, gain, b.Row(prices, l.from*f.assets+f.places[j]))
				gain = spare
			}
			vec.Axpy(value, share, gain, value)
		}
		vec.Mul(value, value, before)
		if l.seen {
			use(day, value)
			day++
		}
		if l.rebalances {
			before, value = value, before
		}
	}
}
