package record

import (
	"fmt"
	"maps"
	"slices"
)

// BySymbol holds one figure for each symbol.
type BySymbol map[string]float64

// Greeks are a value's derivatives. Delta and Gamma are per unit of spot; Vega,
// Rho and Correlation (all pairs together) per 1.00; Theta per calendar day.
type Greeks struct {
	Delta BySymbol `json:"delta"`
	Gamma BySymbol `json:"gamma"`
	Vega  BySymbol `json:"vega"`
	// Skew is per 1.00 of the smile's strength. It lists only the symbols that are priced on a smile.
	Skew        BySymbol `json:"skew,omitempty"`
	Correlation float64  `json:"correlation"`
	Rho         float64  `json:"rho"`
	Theta       float64  `json:"theta"`
	// FXDelta, FXGamma and FXVega are by each foreign currency's price in the run's, and by its vol. ForeignRho is by its curve.
	FXDelta    BySymbol `json:"fx_delta,omitempty"`
	FXGamma    BySymbol `json:"fx_gamma,omitempty"`
	FXVega     BySymbol `json:"fx_vega,omitempty"`
	ForeignRho BySymbol `json:"foreign_rho,omitempty"`
	// RateVega is per 1.00 of the rate model's vol.
	RateVega *float64 `json:"rate_vega,omitempty"`
	// Mortality and Lapse are set for projected policies. They are per 1.00 of a relative rise in all of the yearly rates.
	Mortality *float64 `json:"mortality,omitempty"`
	Lapse     *float64 `json:"lapse,omitempty"`
	// KeyRates splits Rho and each ForeignRho.
	KeyRates []KeyRate `json:"key_rates,omitempty"`
	// The rest are filled on request. DividendRisk is per 1.00 of a symbol's dividend yield.
	VegaByExpiry []ExpiryVega `json:"vega_by_expiry,omitempty"`
	Pairs        []PairGreek  `json:"pairs,omitempty"`
	CrossGammas  []CrossGamma `json:"cross_gammas,omitempty"`
	DividendRisk BySymbol     `json:"dividend_risk,omitempty"`
}

// CrossGamma is the derivative by two spots, per unit of each. Either may be an exchange rate, named by its currency's code.
type CrossGamma struct {
	Symbols [2]string `json:"symbols"`
	Gamma   float64   `json:"gamma"`
}

// Name describes the pair, such as "ALDER and USD".
func (c CrossGamma) Name() string { return c.Symbols[0] + " and " + c.Symbols[1] }

// ExpiryVega is the derivative by the implied vol at one point of a symbol's curve.
type ExpiryVega struct {
	Symbol string `json:"symbol"`
	// Maturity is in years.
	Maturity float64 `json:"maturity"`
	Vega     float64 `json:"vega"`
}

// PairGreek is the derivative by the correlation of one pair.
type PairGreek struct {
	Symbols     [2]string `json:"symbols"`
	Correlation float64   `json:"correlation"`
}

// KeyRate is the derivative by the zero rates around one maturity.
type KeyRate struct {
	// Currency is empty for the run's own.
	Currency string `json:"currency,omitempty"`
	// Maturity is in years.
	Maturity float64 `json:"maturity"`
	Rho      float64 `json:"rho"`
}

// Name describes the key rate, such as "10-year USD rate".
func (k KeyRate) Name() string {
	if k.Currency == "" {
		return fmt.Sprintf("%g-year rate", k.Maturity)
	}
	return fmt.Sprintf("%g-year %s rate", k.Maturity, k.Currency)
}

// Currencies lists the foreign currencies that have any Greek, in order of spelling.
func (g *Greeks) Currencies() (codes []string) {
	for _, byCode := range []BySymbol{g.FXDelta, g.FXGamma, g.FXVega, g.ForeignRho} {
		codes = slices.AppendSeq(codes, maps.Keys(byCode))
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}
