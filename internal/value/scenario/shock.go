// Package scenario changes a market. A bump, a stress and a step of an explain
// are all made here, and are then valued by the one pricing path.
package scenario

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// A Change returns a changed copy of a market. If that had to be repaired to stay valid, it says how.
type Change func(resolve.Market) (changed resolve.Market, repairs []string)

// Assets returns the change that edit makes to the named assets, or to all if none is named.
// Edit must replace a curve, not write into it.
func Assets(symbols []string, edit func(*market.Asset) (repair string)) Change {
	return func(m resolve.Market) (_ resolve.Market, repairs []string) {
		m.Model.Assets = slices.Clone(m.Model.Assets)
		for i := range m.Model.Assets {
			if a := &m.Model.Assets[i]; len(symbols) == 0 || slices.Contains(symbols, a.Symbol) {
				if repair := edit(a); repair != "" {
					repairs = append(repairs, repair)
				}
			}
		}
		return m, repairs
	}
}

// Spot moves spots by a share of themselves. Forwards and a fund's holdings move with them.
func Spot(by float64, symbols ...string) Change {
	return Assets(symbols, func(a *market.Asset) string {
		a.Spot *= 1 + by
		return ""
	})
}

// Vol adds to the whole implied vol curve.
func Vol(by float64, symbols ...string) Change {
	return Assets(symbols, func(a *market.Asset) string { return shiftVol(a, by, 0, max(len(a.Vol), 1)) })
}

// VolAt adds to the implied vol at one point of a symbol's curve.
func VolAt(by float64, symbol string, point int) Change {
	return Assets([]string{symbol}, func(a *market.Asset) string { return shiftVol(a, by, point, point+1) })
}

// shiftVol moves some points of the curve, and then lifts any whose total variance would fall.
func shiftVol(a *market.Asset, by float64, from, to int) (repair string) {
	if by == 0 {
		return ""
	}
	if a.Vol = slices.Clone(a.Vol); len(a.Vol) == 0 {
		a.Vol = market.FlatVol(0)
	}
	const rounding = 1e-12
	var variance float64
	for i := range a.Vol {
		p := &a.Vol[i]
		if i >= from && i < to {
			p.Vol += by
		}
		least := math.Sqrt(variance / p.Maturity)
		if p.Vol < least-rounding && repair == "" {
			repair = fmt.Sprintf("the vol of %s to %.3g years would be %.4g, which needs a negative variance, so it is held at %.4g", a.Symbol, p.Maturity, p.Vol, least)
		}
		p.Vol = max(p.Vol, least)
		variance = p.Vol * p.Vol * p.Maturity
	}
	return repair
}

// Rate adds to the whole continuous zero curve. Dividend yields stay, so forwards move.
func Rate(by float64) Change {
	return func(m resolve.Market) (resolve.Market, []string) {
		if m.Model.Rate = slices.Clone(m.Model.Rate); len(m.Model.Rate) == 0 {
			m.Model.Rate = market.FlatRate(0)
		}
		for i := range m.Model.Rate {
			m.Model.Rate[i].Rate += by
		}
		return m, nil
	}
}

// Correlation adds to the correlation of each pair of the named symbols. With one symbol
// it moves all of that symbol's pairs, and with none every pair. It does not repair.
func Correlation(by float64, symbols ...string) Change {
	return func(m resolve.Market) (resolve.Market, []string) {
		c := m.Model.Correlation
		named := func(i int) bool { return len(symbols) == 0 || slices.Contains(symbols, c.Symbols[i]) }
		c.Matrix = slices.Clone(c.Matrix)
		for i := range c.Matrix {
			c.Matrix[i] = slices.Clone(c.Matrix[i])
			for j := range c.Matrix[i] {
				if i != j && (named(i) && named(j) || len(symbols) == 1 && (named(i) || named(j))) {
					c.Matrix[i][j] += by
				}
			}
		}
		m.Model.Correlation = c
		return m, nil
	}
}

// Repaired replaces an invalid correlation matrix by the nearest valid one.
func Repaired(m resolve.Market) (resolve.Market, []string) {
	c := &m.Model.Correlation
	if len(c.Matrix) < 2 {
		return m, nil
	}
	matrix, repair, err := correlate.Nearest(c.Matrix)
	if err != nil {
		// The pricer then refuses each contract that the matrix is invalid for.
		return m, []string{"the shocked correlations cannot be repaired: " + err.Error()}
	}
	if repair == nil {
		return m, nil
	}
	c.Matrix = matrix
	return m, []string{repair.Describe(c.Symbols)}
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
