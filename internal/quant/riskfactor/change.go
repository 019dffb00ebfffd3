package riskfactor

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Set returns m with the factor as it is in another model. An asset that the other lacks keeps its own.
func (f *Factor) Set(m, from market.Model) market.Model {
	if f.Scope != OfAsset {
		f.set(place{model: &m}, place{model: &from})
		return m
	}
	m.Assets = slices.Clone(m.Assets)
	for i := range m.Assets {
		if other, ok := from.Asset(m.Assets[i].Symbol); ok {
			f.set(place{asset: &m.Assets[i]}, place{asset: &other})
		}
	}
	return m
}

// Bump returns m with the factor moved, for the named symbols or else for all, and any repairs that this took.
// A curve moves in parallel. A correlation moves for each pair among the symbols, or for
// all pairs of a single one, and may leave a matrix that no assets could have.
// The spot and vol of cash move only where it is named, and its correlations never do.
func (f *Factor) Bump(m market.Model, by float64, symbols ...string) (market.Model, []string) {
	if f.Scope == OfAsset {
		return eachAsset(m, symbols, func(a *market.Asset) string {
			if (f.Kind == Spot || f.Kind == Vol) && len(symbols) == 0 && isCash(*a) {
				return ""
			}
			return f.bump(place{asset: a}, by, nil)
		})
	}
	if repair := f.bump(place{model: &m}, by, symbols); repair != "" {
		return m, []string{repair}
	}
	return m, nil
}

// BumpVolPoint is Bump for one point of a symbol's vol curve.
func BumpVolPoint(m market.Model, by float64, symbol string, point int) (market.Model, []string) {
	return eachAsset(m, []string{symbol}, func(a *market.Asset) string { return shiftVols(a, by, point, point+1) })
}

// Observed returns m with only the factors that fixings and funds' values rest on.
func Observed(m market.Model) market.Model {
	bare := market.Model{Date: m.Date, Currency: m.Currency, Assets: make([]market.Asset, len(m.Assets))}
	for i, a := range m.Assets {
		bare.Assets[i].Symbol = a.Symbol
	}
	for _, f := range Table {
		if f.Observed {
			bare = f.Set(bare, m)
		}
	}
	return bare
}

func eachAsset(m market.Model, symbols []string, edit func(*market.Asset) (repair string)) (_ market.Model, repairs []string) {
	m.Assets = slices.Clone(m.Assets)
	for i := range m.Assets {
		if len(symbols) > 0 && !slices.Contains(symbols, m.Assets[i].Symbol) {
			continue
		}
		if repair := edit(&m.Assets[i]); repair != "" {
			repairs = append(repairs, repair)
		}
	}
	return m, repairs
}

// isCash reports whether an asset has a vol of 0 at every maturity. One without a curve is a share that no option is written on.
func isCash(a market.Asset) bool {
	return len(a.Vol) > 0 && !slices.ContainsFunc(a.Vol, func(p market.VolPoint) bool { return p.Vol != 0 })
}

func bumpSpot(at place, by float64, _ []string) string {
	at.asset.Spot *= 1 + by
	return ""
}

func bumpVol(at place, by float64, _ []string) string {
	return shiftVols(at.asset, by, 0, max(len(at.asset.Vol), 1))
}

// shiftVols moves some points of the curve, and then lifts any whose total variance would fall.
func shiftVols(a *market.Asset, by float64, from, to int) (repair string) {
	if by == 0 {
		return ""
	}
	a.Vol = slices.Clone(a.Vol)
	if len(a.Vol) == 0 {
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
			repair = fmt.Sprintf("the vol of %s to %.3g years would be %.4g, which needs a negative variance, so it is held at %.4g",
				a.Symbol, p.Maturity, p.Vol, least)
		}
		p.Vol = max(p.Vol, least)
		variance = p.Vol * p.Vol * p.Maturity
	}
	return repair
}

// shiftRates needs no repair, since any rates are valid.
func shiftRates(c *market.RateCurve, by float64) (repair string) {
	shifted := slices.Clone(*c)
	if len(shifted) == 0 {
		shifted = market.FlatRate(0)
	}
	for i := range shifted {
		shifted[i].Rate += by
	}
	*c = shifted
	return ""
}
