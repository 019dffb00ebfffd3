package book

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// CurrencyForm is one of a request's currencies besides the market's own.
type CurrencyForm struct {
	// Code is its ISO 4217 code, such as USD.
	Code string `json:"code" required:"true"`
	// Spot is the price of one unit in the market's currency.
	Spot *float64 `json:"spot,omitempty"`
	// Rate is its continuous zero rate: a number, or a list of {maturity, rate}.
	Rate Rates `json:"rate,omitempty"`
	// Vol is that of its price: a number, or a list of {maturity, vol}.
	Vol Vols `json:"vol,omitempty"`
	// AllowUnusualFX accepts a spot that looks inverted.
	AllowUnusualFX bool `json:"allow_unusual_fx,omitempty"`
}

// RateModelForm is Hull and White's short rate.
type RateModelForm struct {
	// MeanReversion is yearly, and may be 0.
	MeanReversion float64 `json:"mean_reversion" required:"true"`
	// Vol is in units of the rate: 0.008 is 80 basis points a year.
	Vol float64 `json:"vol" required:"true"`
}

func (f CurrencyForm) code() string { return strings.ToUpper(f.Code) }

// lacks names the key without which no contract can use the currency, or is "".
func (f CurrencyForm) lacks() string {
	switch {
	case f.Spot == nil:
		return "spot"
	case f.Rate == nil:
		return "rate"
	}
	return ""
}

func (f CurrencyForm) currency() market.Currency {
	return market.Currency{Code: f.code(), Spot: *f.Spot, Rate: market.RateCurve(f.Rate), Vol: market.VolCurve(f.Vol)}
}

func currencyForm(m market.Model, c market.Currency) CurrencyForm {
	form := CurrencyForm{Code: c.Code, Spot: &c.Spot, Rate: Rates(c.Rate), Vol: Vols(c.Vol), AllowUnusualFX: checkExchangeRate(m, c) != nil}
	if len(c.Rate) == 0 {
		form.Rate = Rates(market.FlatRate(0))
	}
	return form
}

func checkExchangeRate(m market.Model, c market.Currency) error {
	own, amount := market.Major(m.Currency)
	return currency.Check(m.Date, c.Code, own, c.Spot*amount)
}

// CheckSymbol refuses a symbol that is spelt like one of m's currencies or its random rate, whose correlations go by the same name.
func CheckSymbol(m market.Model, symbol string) error {
	if slices.ContainsFunc(m.Currencies, func(c market.Currency) bool { return c.Code == symbol }) {
		return fmt.Errorf("the symbol %s is also the code of a listed currency: give it another name, such as %[1]s-CASH", symbol)
	}
	if m.RateModel != nil && symbol == market.ShortRate {
		return fmt.Errorf("the symbol %s is also the name of the short rate: give it another", symbol)
	}
	return nil
}

// readCurrencies checks a market's currencies. One that is incomplete is left out, so that only the contracts that need it fail.
func (r *Request) readCurrencies(d *document.Decoder, n *document.Node, form MarketForm) {
	var codes []string
	for i, f := range form.Currencies {
		c := checker{d, &n.Get("currencies").Items[i]}
		switch major, amount := market.Major(f.Code); {
		case amount != 1:
			c.fault("code", "%s is a hundredth of %s: list %[2]s, with the price of a whole one, and quote the asset in %[1]s",
				f.Code, major)
		case !currency.IsThreeCapitals(major):
			c.fault("code", "%.20q is not a currency's code: write its three letters, such as USD", f.Code)
		case r.Model.Foreign(major) == "":
			c.fault("code", "%s is the market's own currency: remove it from currencies, or correct market.currency", major)
		case slices.Contains(codes, major):
			c.fault("code", "%s is listed twice: remove one", major)
		case f.lacks() != "":
			r.Findings = append(r.Findings, market.Finding{
				Stage: "calibrate", Severity: market.Warning, Code: "currency-incomplete", Symbol: major,
				Message: "it has no " + f.lacks() + " in market.currencies, so no contract that needs it has a price: add one",
			})
		default:
			c.currency(r.Model, f, form.Calibrated)
		}
		codes = append(codes, f.code())
	}
}

func (c checker) currency(m market.Model, f CurrencyForm, calibrated bool) {
	one := f.currency()
	if one.Spot <= 0 {
		c.fault("spot", "%g is not above 0: give the price of one %s in %s", one.Spot, one.Code, m.Currency)
	} else if err := checkExchangeRate(m, one); err != nil && !f.AllowUnusualFX {
		c.fault("spot", "%w; if it is right, add allow_unusual_fx: true", err)
	} else if err := price.ValidateModel(market.Model{Currency: m.Currency, Currencies: []market.Currency{one}}); err != nil && !calibrated {
		c.Faultf(c.node, "%w", err)
	}
}
