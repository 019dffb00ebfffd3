// Package pathwise values a program under many small moves of single assets, on one set of local-vol paths.
//
// A move of a spot scales that asset's prices. A move of a vol or a smile shifts each price along its pathwise derivative,
// which takes one more walk through the tables for all of the assets together. The payoff is then run again with one asset
// moved, at a cost that does not grow with the others. So every delta, gamma and vega costs a few prices in all.
//
// A payoff with no jump is moved by a tiny step, which gives its own pathwise derivative. A barrier or a digital has none,
// and nor has a gamma, so those take the whole move.
package pathwise

import (
	"context"

	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
)

// A Move is a [riskfactor.Factor.Bump] of one symbol's spot, vol or skew. Sticky says how its smile follows a spot.
type Move struct {
	Factor riskfactor.Kind
	Symbol string
	By     float64
	Sticky riskfactor.Sticky
}

// A Subject is a program, with the law that came from a view and some options.
type Subject struct {
	Program *program.Runner
	Law     *dynamics.LocalVol
	View    hybrid.View
	Options localvol.Options
	// Survives is set if its price was made on surviving paths.
	Survives bool
}

// A Set is the moves that can be valued together. Many goroutines may use it at once.
type Set struct {
	// Served lists their places among the moves that were asked for.
	Served []int
	// Changes sets a row of out for each: what it adds to the payoff, on one grid's paths of some drivers.
	Changes func(b *sim.Block, drivers, out []float64, coarse bool)
	// Rows is about how many of a block's rows that takes. On one in Share of the price's paths, it costs a few prices.
	Rows  int
	Share int64
}

// Set returns those of the given moves that can be valued together.
func (of Subject) Set(ctx context.Context, moves []Move) (set Set, err error) {
	directions, served, err := of.directions(ctx, moves)
	if err != nil {
		return set, err
	}
	if set = of.onSurvivingPaths(directions, len(served)); set.Changes == nil {
		set = of.onPlainPaths(directions)
	}
	set.Served = served
	return set, nil
}
