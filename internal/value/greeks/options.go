package greeks

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// Options ask for finer Greeks than the usual ones. Programs compare them with ==, so a list is held by a pointer.
type Options struct {
	// VegaByExpiry adds the vega at each point of each symbol's vol curve.
	VegaByExpiry bool `json:"vega_by_expiry,omitempty"`
	// Pairs adds the sensitivity to the correlation of each pair.
	Pairs bool `json:"pairs,omitempty"`
	// KeyRates adds each currency's rho by key rate. By default a market with a rate model or a bond fund has those.
	KeyRates *bool `json:"key_rates,omitempty"`
	// KeyRateTenors are the key rates' maturities in years: 1, 2, 5, 10, 20, 30 and 50 by default.
	KeyRateTenors *[]float64 `json:"key_rate_tenors,omitempty"`
	// CrossGammas adds the second derivative by each pair of spots, exchange rates included.
	CrossGammas bool `json:"cross_gammas,omitempty"`
	// DividendRisk adds the sensitivity to each symbol's dividend yield.
	DividendRisk bool `json:"dividend_risk,omitempty"`
}

var defaultTenors = []float64{1, 2, 5, 10, 20, 30, 50}

// Asked reports whether the options ask for any Greek.
func Asked(o Options) bool {
	return o.VegaByExpiry || o.Pairs || o.CrossGammas || o.DividendRisk || o.wantsKeyRates()
}

// ByPair is what [Lacking] calls the Greeks of Pairs, which it names last.
const ByPair = "correlation by pair"

// Lacking names the finer Greeks that wanted asks for and had does not.
func Lacking(had, wanted Options) (names []string) {
	for _, finer := range []struct {
		name        string
		had, wanted bool
	}{
		{"cross-gammas", had.CrossGammas, wanted.CrossGammas},
		{"dividend risk", had.DividendRisk, wanted.DividendRisk},
		{"key rates", had.wantsKeyRates(), wanted.wantsKeyRates()},
		{"vega by expiry", had.VegaByExpiry, wanted.VegaByExpiry},
		{ByPair, had.Pairs, wanted.Pairs},
	} {
		if finer.wanted && !finer.had {
			names = append(names, finer.name)
		}
	}
	return names
}

// Tenors returns the maturities of the key rates.
func Tenors(o Options) []float64 {
	if o.KeyRateTenors == nil || len(*o.KeyRateTenors) == 0 {
		return defaultTenors
	}
	return *o.KeyRateTenors
}

// Check reports a bad setting, starting with its key.
func Check(o Options) error {
	const month = 0.08 // as it may be rounded
	before := 0.0
	for _, t := range Tenors(o) {
		if !(t >= before+month && t <= float64(limit.Years.Max)) {
			return fmt.Errorf("key_rate_tenors: %v is out of place: list years up to %d that rise by a month or more, such as [2, 5, 10, 30]",
				t, limit.Years.Max)
		}
		before = t
	}
	return nil
}

// In returns the options for every contract in a market. Key rates go to all or to none, so that a book's sum to its rho.
func In(m market.Model, o Options) Options {
	if o.KeyRates == nil && riskfactor.HasRateRisk(m) {
		o.KeyRates = new(true)
	}
	return o
}

func (o Options) wantsKeyRates() bool { return o.KeyRates != nil && *o.KeyRates }
