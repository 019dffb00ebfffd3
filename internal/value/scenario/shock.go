// Package scenario changes a market. A bump, a stress and a step of an explain
// are all made here, and are then valued by the one pricing path.
package scenario

import (
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// A Change returns a changed copy of a market. If that had to be repaired to stay valid, it says how.
type Change func(resolve.Market) (changed resolve.Market, repairs []string)

// Bump moves a risk factor, for the named symbols or else for all; see [riskfactor.Factor.Bump].
// A spot takes forwards and a fund's holdings with it. A rate leaves dividend yields, and so moves forwards.
func Bump(kind riskfactor.Kind, by float64, symbols ...string) Change {
	return func(m resolve.Market) (_ resolve.Market, repairs []string) {
		m.Model, repairs = riskfactor.Of(kind).Bump(m.Model, by, symbols...)
		return m, repairs
	}
}

// VolAt adds to the implied vol at one point of a symbol's curve.
func VolAt(by float64, symbol string, point int) Change {
	return func(m resolve.Market) (_ resolve.Market, repairs []string) {
		m.Model, repairs = riskfactor.BumpVolPoint(m.Model, by, symbol, point)
		return m, repairs
	}
}

// Repaired replaces an invalid correlation matrix, today's or the long run's, by the nearest valid one.
func Repaired(m resolve.Market) (_ resolve.Market, repairs []string) {
	c := &m.Model.Correlation
	if len(c.Matrix) < 2 {
		return m, nil
	}
	nearest := func(matrix [][]float64, when string) [][]float64 {
		valid, repair, err := correlate.Nearest(matrix)
		switch {
		case err != nil:
			// The pricer then refuses each contract that the matrix is invalid for.
			repairs = append(repairs, when+"the shocked correlations cannot be repaired: "+err.Error())
		case repair != nil:
			repairs = append(repairs, when+repair.Describe(c.Symbols))
			return valid
		}
		return matrix
	}
	c.Matrix = nearest(c.Matrix, "")
	if long := c.LongRun; long != nil {
		c.LongRun = &market.LongRun{Matrix: nearest(long.Matrix, "in the long run, "), HalfLifeDays: long.HalfLifeDays}
	}
	return m, repairs
}

// Following returns a change after which each smile has followed its spot by the rule. That suits a small move.
func Following(rule riskfactor.Sticky, change Change) Change {
	return func(base resolve.Market) (resolve.Market, []string) {
		m, repairs := change(base)
		m.Model = riskfactor.Follow(rule, base.Model, m.Model)
		return m, repairs
	}
}

// Mended returns a change, of any size, after which every surface is free of arbitrage.
func Mended(change Change) Change {
	return func(base resolve.Market) (resolve.Market, []string) {
		m, repairs := change(base)
		model, more := riskfactor.Mend(base.Model, m.Model)
		m.Model = model
		return m, append(repairs, more...)
	}
}

// Chain returns the changes one after another.
func Chain(changes ...Change) Change {
	return func(m resolve.Market) (_ resolve.Market, all []string) {
		for _, change := range changes {
			var repairs []string
			m, repairs = change(m)
			all = append(all, repairs...)
		}
		return m, all
	}
}
