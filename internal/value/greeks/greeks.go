// Package greeks says which bumped markets give a value's derivatives, and how
// their values combine. Each Greek keeps its error, so that a book's can be summed.
package greeks

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/price"
)

// Kind is what a value is differentiated by.
type Kind uint8

// The kinds. Their units are those of [record.Greeks].
const (
	Delta Kind = iota
	Gamma
	Vega
	ExpiryVega
	Pair
	Correlation
	Rho
	Theta
	Skew
	FXDelta
	FXGamma
	FXVega
	ForeignRho
	KeyRho
	RateVega

	// These serve only a book's sum, and are in these units once converted into the run's currency.
	shares           // the shares that a foreign asset's delta stands for
	sharesWorth      // what those are worth in their own currency
	translationDelta // what converting a position adds to its currency's delta
	translationGamma

	// Stored subtotals hold each kind's number, so new ones come last.
	Mortality
	Lapse
	CrossGamma
	DividendRisk
	translationCross // what converting a position adds to a cross-gamma of the book
)

// ofRates reports whether a kind is by a currency, a key rate, the rate model or a rate of decrement, and so names no asset.
func (k Kind) ofRates() bool { return k >= FXDelta && k <= Lapse }

// Key names one Greek. Symbol may be a currency's code. Other is a pair's second name, and Maturity an expiry's or key rate's years.
type Key struct {
	Kind     Kind    `json:"kind"`
	Symbol   string  `json:"symbol,omitempty"`
	Other    string  `json:"other,omitempty"`
	Maturity float64 `json:"maturity,omitempty"`
}

// Greek is one derivative.
type Greek struct {
	Key
	price.Estimate
}

// appendAnalytic appends the derivatives that an estimator gave itself.
func appendAnalytic(out []Greek, g price.Greeks) []Greek {
	for i, s := range g.Symbols {
		out = append(out,
			Greek{Key{Kind: Delta, Symbol: s}, g.Delta[i]},
			Greek{Key{Kind: Gamma, Symbol: s}, g.Gamma[i]},
			Greek{Key{Kind: Vega, Symbol: s}, g.Vega[i]})
	}
	return out
}

// Record returns Greeks as they are stored, and their standard errors, which are nil if any is unknown.
func Record(all []Greek) (values, errors *record.Greeks) {
	return recordWith(all, (*price.Estimate).StdErr)
}

// RecordBriefly is Record with [Brief] errors, which are first widened by a factor.
func RecordBriefly(all []Greek, widening float64) (values, errors *record.Greeks) {
	return recordWith(all, func(e *price.Estimate) float64 { return Brief(widening * e.StdErr()) })
}

// Brief rounds an error up to two digits. The others would be nearly half of what a million policies store.
func Brief(x float64) float64 {
	if x < 1e-20 || x >= 100 {
		return x
	}
	scale := math.Pow10(1 - int(math.Floor(math.Log10(x))))
	return math.Ceil(x*scale) / scale
}

func recordWith(all []Greek, stdErr func(*price.Estimate) float64) (values, errors *record.Greeks) {
	values = collect(all, func(e *price.Estimate) float64 { return e.Value })
	if !slices.ContainsFunc(all, func(g Greek) bool { return g.NoError }) {
		errors = collect(all, stdErr)
	}
	return values, errors
}

func collect(all []Greek, figure func(*price.Estimate) float64) *record.Greeks {
	out := &record.Greeks{Delta: record.BySymbol{}, Gamma: record.BySymbol{}, Vega: record.BySymbol{}}
	for i := range all {
		switch g, x := &all[i], figure(&all[i].Estimate); g.Kind {
		case Delta:
			out.Delta[g.Symbol] = x
		case Gamma:
			out.Gamma[g.Symbol] = x
		case Vega:
			out.Vega[g.Symbol] = x
		case Skew:
			set(&out.Skew, g.Symbol, x)
		case FXDelta:
			set(&out.FXDelta, g.Symbol, x)
		case FXGamma:
			set(&out.FXGamma, g.Symbol, x)
		case FXVega:
			set(&out.FXVega, g.Symbol, x)
		case ForeignRho:
			set(&out.ForeignRho, g.Symbol, x)
		case KeyRho:
			out.KeyRates = append(out.KeyRates, record.KeyRate{Currency: g.Symbol, Maturity: g.Maturity, Rho: x})
		case RateVega:
			out.RateVega = new(x)
		case Mortality:
			out.Mortality = new(x)
		case Lapse:
			out.Lapse = new(x)
		case ExpiryVega:
			out.VegaByExpiry = append(out.VegaByExpiry, record.ExpiryVega{Symbol: g.Symbol, Maturity: g.Maturity, Vega: x})
		case Pair:
			out.Pairs = append(out.Pairs, record.PairGreek{Symbols: [2]string{g.Symbol, g.Other}, Correlation: x})
		case CrossGamma:
			out.CrossGammas = append(out.CrossGammas, record.CrossGamma{Symbols: [2]string{g.Symbol, g.Other}, Gamma: x})
		case DividendRisk:
			set(&out.DividendRisk, g.Symbol, x)
		case Correlation:
			out.Correlation = x
		case Rho:
			out.Rho = x
		case Theta:
			out.Theta = x
		}
	}
	return out
}

func set(figures *record.BySymbol, name string, x float64) {
	if *figures == nil {
		*figures = record.BySymbol{}
	}
	(*figures)[name] = x
}
