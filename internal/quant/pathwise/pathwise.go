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
	"slices"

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

// scale returns what the move multiplies its asset's forwards by.
func (m Move) scale() float64 {
	if m.Factor == riskfactor.Spot {
		return 1 + m.By
	}
	return 1
}

// onlyScales reports whether it leaves the asset's tables as they are.
func (m Move) onlyScales() bool {
	return m.Factor == riskfactor.Spot && m.Sticky != riskfactor.InStrike
}

// A placed move has the number of its asset, and its place among those that were asked for.
type placed struct {
	Move
	asset, place int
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

// A Set is some moves that are valued on the same paths. Many goroutines may use it at once.
type Set struct {
	// Served lists their places among the moves that were asked for.
	Served []int
	// Changes sets a row of out for each: what it adds to the payoff, on one grid's paths of some drivers.
	Changes func(b *sim.Block, drivers, out []float64, coarse bool)
	// Rows is about how many of a block's rows that takes. On one in Share of the price's paths, it costs a few prices.
	Rows  int
	Share int64
}

// Sets returns those that value the given moves. A move that none can value is left out.
func (of Subject) Sets(ctx context.Context, moves []Move) ([]Set, error) {
	var onSurvivors, onPlain []placed
	fine, coarse := of.survivals()
	for i, move := range moves {
		switch m := (placed{move, slices.Index(of.Program.Symbols, move.Symbol), i}); {
		case m.asset < 0:
		case fine != nil && m.onlyScales():
			onSurvivors = append(onSurvivors, m)
		default:
			onPlain = append(onPlain, m)
		}
	}
	set, err := of.onPlainPaths(ctx, onPlain)
	sets := []Set{set, of.onSurvivingPaths(fine, coarse, onSurvivors)}
	return slices.DeleteFunc(sets, func(s Set) bool { return len(s.Served) == 0 }), err
}
