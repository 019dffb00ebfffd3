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
	defer p.block.Rewind(p.block.Mark())
	for grid, dst := range [...][]float64{fine: onFine, coarse: onCoarse} {
		for c := f.Follow(p, grid == coarse); len(c.legs) > 0; {
			dst = dst[copy(dst, c.Next()):]
		}
	}
}

// A Cursor gives the rows that [Fund.Grow] would set on one grid, one at a time. Funds that go in step find the prices in the cache.
type Cursor struct {
	fund                 *Fund
	legs                 []leg
	prices               []float64
	before, value, spare []float64
}

// Follow returns a cursor, which takes rows of the prices' block. On a shared grid, the coarse one has fewer rebalancings of the same prices.
func (f *Fund) Follow(p Prices, onCoarse bool) Cursor {
	c := Cursor{fund: f, legs: f.legs[fine], prices: p.rows[fine], before: p.block.Rows(1), value: p.block.Rows(1), spare: p.block.Rows(1)}
	if onCoarse {
		c.legs = f.legs[coarse]
	}
	if onCoarse && p.rows[coarse] != nil {
		c.prices = p.rows[coarse]
	}
	vec.Fill(c.before, 1)
	return c
}

// Next returns the row of the next day on which the fund is seen. The caller must not keep or change it.
func (c *Cursor) Next() []float64 {
	n := len(c.value)
	price := func(stop, asset int) []float64 { return c.prices[(stop*c.fund.assets+c.fund.places[asset])*n:][:n] }
	for {
		l, value := &c.legs[0], c.value
		clear(value)
		for j, share := range l.shares {
			gain := price(l.to, j)
			if l.from >= 0 {
				vec.Div(c.spare, gain, price(l.from, j))
				gain = c.spare
			}
			vec.Axpy(value, share, gain, value)
		}
		vec.Mul(value, value, c.before)
		if c.legs = c.legs[1:]; l.rebalances {
			c.before, c.value = value, c.before
		}
		if l.seen {
			return value
		}
	}
}
