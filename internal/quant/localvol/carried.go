package localvol

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Carried is a model in which one asset's difference from a [Nearby] one is carried on to a multiple of itself. Its tables and
// its driver move in straight lines, so it stands for a wider bump, to first order, with no tables to solve.
type Carried struct {
	Asset int

	nearby   *Nearby
	multiple float64
}

// Carried returns that of an asset that [Nearby.Reaches] the multiple.
func (n *Nearby) Carried(asset int, multiple float64) Carried { return Carried{asset, n, multiple} }

// Walk is [Builder.Walk].
func (c Carried) Walk(coarse bool) Walk {
	w, near := c.nearby.own.Walk(coarse), c.nearby.builder.Basis.assets[c.Asset]
	w.basis.assets = slices.Clone(w.basis.assets)
	a := &w.basis.assets[c.Asset]
	if coarse {
		a.coarse = a.coarse.toward(near.coarse, c.multiple)
	} else {
		a.fine = a.fine.toward(near.fine, c.multiple)
	}
	a.clock = slices.Clone(a.clock)
	for i := range a.clock {
		a.clock[i].Vol += c.multiple * (near.clock[i].Vol - a.clock[i].Vol)
	}
	return w
}

// Drivers returns the model's, given the Builder's own and [Nearby.Drivers].
func (c Carried) Drivers(block *sim.Block, own, nearby []float64) []float64 {
	if c.nearby.mixes == nil {
		return own
	}
	drivers := block.Rows(len(own) / block.N)
	copy(drivers, own)
	for i := c.Asset; i < len(own)/block.N; i += len(c.nearby.changes) {
		row := block.Row(drivers, i)
		vec.Affine(row, 1-c.multiple, row, 0)
		vec.Axpy(row, c.multiple, block.Row(nearby, i), row)
	}
	return drivers
}

// Mix returns the weights that make the asset's move at a place of the fine grid out of the Builder's own drivers' moves.
func (c Carried) Mix(place int) []float64 {
	n := len(c.nearby.changes)
	weights := make([]float64, n)
	switch mixes := c.nearby.mixes; {
	case mixes == nil:
		weights[c.Asset] = c.multiple
	case len(mixes[place]) > n:
		vec.Affine(weights, c.multiple, mixes[place][c.Asset*n:], 0)
	default:
		weights[c.Asset] = c.multiple * mixes[place][c.Asset]
	}
	weights[c.Asset] += 1 - c.multiple
	return weights
}

func (c chain) toward(near chain, multiple float64) chain {
	if multiple == 1 || c == nil {
		return near
	}
	out := make(chain, len(c))
	for i, s := range c {
		out[i] = step{log: s.log.toward(near[i].log, multiple), shift: s.shift.toward(near[i].shift, multiple)}
	}
	return out
}

// toward moves each point of t, and its value, by a multiple of the way to its like in a nearby table.
func (t table) toward(near table, multiple float64) table {
	if t.values == nil || near.values == nil {
		return t
	}
	own, other, first := t.overlap(near)
	step := t.step + multiple*(near.step-t.step)
	out := table{make([]float64, len(own)), t.point(first) / t.step * step, step}
	vec.Sub(out.values, other, own)
	vec.Axpy(out.values, multiple, out.values, own)
	return out
}

// overlap returns the values at the points that t shares with a nearby table, which may have gained or lost one at an end, and the
// place in t of the first. The points of each are the same multiples of its step.
func (t table) overlap(near table) (own, other []float64, first int) {
	gained := int(math.Round(t.from/t.step - near.from/near.step))
	first = max(-gained, 0)
	end := max(min(len(t.values), len(near.values)-gained), first)
	return t.values[first:end], near.values[first+gained : end+gained], first
}
