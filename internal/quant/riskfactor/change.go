package riskfactor

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Set returns m with the factor as it is in another model. An asset or a currency that the other lacks keeps its own.
// Nothing else moves, not even a bond fund with its curve.
func (f *Factor) Set(m, from market.Model) market.Model {
	if f.Scope == OfCurrency {
		m, _ = eachCurrency(m, nil, func(at place) string {
			if other := currencyOf(from, at.currency.Code); other != nil {
				f.set(at, place{currency: other})
			}
			return ""
		})
		return m
	}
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

// Bump returns m with the factor moved, for the named symbols or currencies or else for all, and any repairs that this took.
// A curve moves in parallel, and takes its bond funds with it; see [Reshape]. A correlation moves for each pair among the symbols, or for
// all pairs of a single one, and may leave a matrix that no assets could have.
// Cash and bond funds move only where they are named, and so do the correlations of a currency or the short rate.
// The correlations of cash never move, and a bond fund never gains a vol.
func (f *Factor) Bump(m market.Model, by float64, symbols ...string) (market.Model, []string) {
	if f.Scope == OfCurrency {
		return eachCurrency(m, symbols, func(at place) string { return f.bump(at, by, nil) })
	}
	if f.Scope == OfAsset {
		return eachAsset(m, symbols, func(a *market.Asset) string {
			if len(symbols) == 0 && !IsEquity(*a) || f.Kind == Vol && IsBondFund(*a) {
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
	return eachAsset(m, []string{symbol}, func(a *market.Asset) string { return shiftVols(&a.Vol, a.Symbol, by, point, point+1) })
}

// Observed returns m with only the factors that fixings and funds' values rest on.
func Observed(m market.Model) market.Model {
	bare := market.Model{Date: m.Date, Currency: m.Currency, Assets: make([]market.Asset, len(m.Assets))}
	for i, a := range m.Assets {
		bare.Assets[i].Symbol = a.Symbol
	}
	for _, c := range m.Currencies {
		bare.Currencies = append(bare.Currencies, market.Currency{Code: c.Code})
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

// IsEquity reports whether an asset is neither a bond fund nor cash.
func IsEquity(a market.Asset) bool { return !IsBondFund(a) && !isCash(a) }

// isCash reports whether an asset has a vol of 0 at every maturity. One without a curve is a share that no option is written on.
func isCash(a market.Asset) bool {
	return len(a.Vol) > 0 && !slices.ContainsFunc(a.Vol, func(p market.VolPoint) bool { return p.Vol != 0 })
}

func bumpSpot(at place, by float64, _ []string) string {
	at.asset.Spot *= 1 + by
	return ""
}

func bumpVol(at place, by float64, _ []string) string {
	return shiftAllVols(&at.asset.Vol, at.asset.Symbol, by)
}

func shiftAllVols(c *market.VolCurve, name string, by float64) (repair string) {
	return shiftVols(c, name, by, 0, max(len(*c), 1))
}

// shiftVols moves some points of the curve, and then lifts any whose total variance would fall.
func shiftVols(c *market.VolCurve, name string, by float64, from, to int) (repair string) {
	if by == 0 {
		return ""
	}
	*c = slices.Clone(*c)
	if len(*c) == 0 {
		*c = market.FlatVol(0)
	}
	const rounding = 1e-12
	var variance float64
	for i := range *c {
		p := &(*c)[i]
		if i >= from && i < to {
			p.Vol += by
		}
		least := math.Sqrt(variance / p.Maturity)
		if p.Vol < least-rounding && repair == "" {
			repair = fmt.Sprintf("the vol of %s to %.3g years would be %.4g, which needs a negative variance, so it is held at %.4g",
				name, p.Maturity, p.Vol, least)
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
