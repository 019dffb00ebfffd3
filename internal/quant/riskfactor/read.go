package riskfactor

import (
	"cmp"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// A Comparison is one curve or figure in two models.
type Comparison struct {
	*Factor
	// Symbols holds none, one or two, by the factor's scope. A currency is named by its code.
	Symbols []string

	// figure is set unless the factor is a curve, which is read at curves.
	figure figure
	curves [2]place
}

// A figure is one number of a factor in two models.
type figure struct {
	// part names it, if the factor has several. maturity is that of a smile's slice.
	part     string
	maturity float64
	from, to float64
}

func (f *Factor) single(one figure, symbols ...string) Comparison {
	return Comparison{Factor: f, Symbols: symbols, figure: one}
}

// Part names the figure, such as "smile's rho", if it is one of several that make up its factor.
func (c Comparison) Part() string { return c.figure.part }

// Name describes the figure at a maturity, such as "the vol of ALDER to 2 years".
func (c Comparison) Name(maturity float64) string {
	name := "the " + cmp.Or(c.Part(), c.Noun, string(c.Kind))
	if len(c.Symbols) > 0 {
		name += " of " + strings.Join(c.Symbols, " and ")
	}
	if maturity != 0 {
		name += fmt.Sprintf(" to %.4g years", maturity)
	}
	return name
}

// IsCurve reports whether the levels depend on the maturity.
func (c Comparison) IsCurve() bool { return c.pillars != nil }

// Points returns the maturities at which two curves that differ at all must differ, or the one of a single figure, which may be 0.
func (c Comparison) Points() []float64 {
	if !c.IsCurve() {
		return []float64{c.figure.maturity}
	}
	return slices.Concat(c.pillars(c.curves[0]), c.pillars(c.curves[1]))
}

// At returns the level in each model at a maturity in years.
func (c Comparison) At(maturity float64) (from, to float64) {
	if !c.IsCurve() {
		return c.figure.from, c.figure.to
	}
	return c.get(c.curves[0], maturity), c.get(c.curves[1], maturity)
}

// Compare returns each factor of the symbols and currencies that both models hold.
func Compare(from, to market.Model) iter.Seq[Comparison] {
	return func(yield func(Comparison) bool) {
		for _, f := range Table {
			if !f.compare(from, to, yield) {
				return
			}
		}
	}
}

// Differs returns the first factor in which two models differ for a symbol that both hold, or "" if there is none.
// They differ in an exchange rate if only one has the currency.
func Differs(a, b market.Model) Kind {
	if !slices.Equal(slices.Sorted(slices.Values(Codes(a))), slices.Sorted(slices.Values(Codes(b)))) {
		return ExchangeRate
	}
	for c := range Compare(a, b) {
		for _, maturity := range c.Points() {
			if from, to := c.At(maturity); from != to {
				return c.Kind
			}
		}
	}
	return ""
}

func (f *Factor) compare(from, to market.Model, yield func(Comparison) bool) bool {
	at := func(a, b place, symbols ...string) bool {
		if f.pillars != nil {
			return yield(Comparison{Factor: f, Symbols: symbols, curves: [2]place{a, b}})
		}
		return f.figures(a, b, func(one figure) bool { return yield(f.single(one, symbols...)) })
	}
	switch f.Scope {
	case OfAsset:
		for _, a := range from.Assets {
			b, held := to.Asset(a.Symbol)
			if held && !at(place{asset: &a}, place{asset: &b}, a.Symbol) {
				return false
			}
		}
		return true
	case OfCurrency:
		for i, a := range from.Currencies {
			b := currencyOf(to, a.Code)
			if b != nil && !at(place{currency: &from.Currencies[i]}, place{currency: b}, a.Code) {
				return false
			}
		}
		return true
	case OfPair:
		return f.comparePairs(from, to, yield)
	}
	return at(place{model: &from}, place{model: &to})
}

func spotFigures(from, to place, yield func(figure) bool) bool {
	return yield(figure{from: from.asset.Spot, to: to.asset.Spot})
}

// Beyond returns the first factor that m states and the list lacks, or "" if there is none.
func Beyond(honoured []Kind, m market.Model) Kind {
	for _, f := range Table {
		if !slices.Contains(honoured, f.Kind) && f.statedIn(m) {
			return f.Kind
		}
	}
	return ""
}

func (f *Factor) statedIn(m market.Model) bool {
	if f.Scope == OfCurrency {
		return len(m.Currencies) > 0
	}
	if f.Scope != OfAsset {
		return !reflect.ValueOf(m).FieldByName(f.Field).IsZero()
	}
	return slices.ContainsFunc(m.Assets, func(a market.Asset) bool { return !reflect.ValueOf(a).FieldByName(f.Field).IsZero() })
}

func ratePillars(c market.RateCurve) []float64 {
	pillars := make([]float64, len(c))
	for i, p := range c {
		pillars[i] = p.Maturity
	}
	return pillars
}

func volPillars(c market.VolCurve) []float64 {
	pillars := make([]float64, len(c))
	for i, p := range c {
		pillars[i] = p.Maturity
	}
	return pillars
}
