package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// CurrencyOptions are the settings of one currency besides the run's.
type CurrencyOptions struct {
	// Code is its ISO 4217 code, such as USD.
	Code string `json:"code"`
	// VolFrom says where the vol of its exchange rate comes from: stated, ewma or local. By default it is ewma.
	VolFrom Method `json:"vol_from,omitempty"`
	// Vol is the stated vol, as a fraction or, in a file, as a list of {maturity, vol}. It implies vol_from: stated.
	Vol *float64 `json:"vol,omitempty"`
	// VolCurve holds stated implied vols by maturity in years. A file may write it under vol.
	VolCurve market.VolCurve `json:"vol_curve,omitempty"`
	// Lambda is the daily decay of an ewma vol. By default it is 0.997, which halves a return's weight in eleven months.
	Lambda float64 `json:"lambda,omitempty"`
	// LongVol is the long-term vol to which the forward vol is graded by long_end.years. By default it is not graded.
	LongVol float64 `json:"long_vol,omitempty"`
	// Curve adds a spread to its rate curve, or extrapolates it.
	Curve *CurveOptions `json:"curve,omitempty"`
}

// currencyLambda remembers a year where a share's default remembers a month, since no quotes will correct a currency's vol for decades.
const currencyLambda = 0.997

// maxCurrencyVol is past any currency's that has a market. A peg's 1.5, meant as a percentage, would pass for a share's vol.
const maxCurrencyVol = 1.0

// Currency returns the settings of the currency with the given code, with what they imply filled in.
func (o Options) Currency(code string) CurrencyOptions {
	c := CurrencyOptions{Code: code}
	if i := slices.IndexFunc(o.Currencies, func(c CurrencyOptions) bool { return c.Code == code }); i >= 0 {
		c = o.Currencies[i]
	}
	return c.filled()
}

func (c CurrencyOptions) filled() CurrencyOptions {
	if c.Vol != nil || len(c.VolCurve) > 0 {
		c.VolFrom = cmp.Or(c.VolFrom, Stated)
	}
	c.VolFrom = cmp.Or(c.VolFrom, EWMA)
	return c
}

// asSymbol returns the settings of a symbol that has the same vol.
func (c CurrencyOptions) asSymbol() SymbolOptions {
	s := SymbolOptions{Symbol: c.Code, VolFrom: c.VolFrom, Vol: c.Vol, LongVol: &c.LongVol}
	if len(c.VolCurve) > 0 {
		s.VolCurve = &c.VolCurve
	}
	return s
}

func (c CurrencyOptions) validate() error {
	c = c.filled()
	switch major, _ := market.Major(c.Code); {
	case !currency.IsThreeCapitals(c.Code) || major != c.Code:
		return fmt.Errorf("code: %q is not the ISO code of a currency: write one such as USD, and GBP for pence", c.Code)
	case c.VolFrom != Stated && c.VolFrom != EWMA && c.VolFrom != Local:
		return fmt.Errorf("vol_from: %q is not stated, ewma or local", c.VolFrom)
	case c.Lambda != 0 && c.VolFrom != EWMA:
		return fmt.Errorf("lambda: it has no effect on a %s vol: remove it", c.VolFrom)
	case !(c.Lambda >= 0 && c.Lambda < 1):
		return fmt.Errorf("lambda: %g must lie between 0 and 1", c.Lambda)
	}
	vols := []float64{*cmp.Or(c.Vol, new(float64))}
	for _, p := range c.VolCurve {
		vols = append(vols, p.Vol)
	}
	return cmp.Or(checkCurrencyVol("vol", slices.Max(vols)), checkCurrencyVol("long_vol", c.LongVol),
		c.asSymbol().validate(), under("curve", c.Curve.validate()))
}

func checkCurrencyVol(key string, vol float64) error {
	if vol >= 0 && vol < maxCurrencyVol {
		return nil
	}
	return fmt.Errorf("%s: %g must be a fraction from 0 to under %g: is it a percentage? Write 8%% as 0.08", key, vol, maxCurrencyVol)
}

func (o Options) validateCurrencies() error {
	var errs []error
	seen := map[string]bool{}
	for i, c := range o.Currencies {
		err := c.validate()
		if err == nil && seen[c.Code] {
			err = fmt.Errorf("code: %s is listed twice: merge the entries", c.Code)
		}
		seen[c.Code] = true
		errs = append(errs, under(fmt.Sprintf("currencies[%d]", i), err))
	}
	return errors.Join(errs...)
}

// Currency fits an exchange rate. The history's symbol is the currency's code, and its closes are the prices of one
// unit in the run's currency. The Fit's Asset has the spot and the vol curve. With an error, it holds only the findings.
func Currency(history market.History, date market.Date, o Options) (Fit, error) {
	c := o.Currency(history.Symbol)
	f := Fit{Asset: market.Asset{Symbol: c.Code}, Date: date, Method: c.VolFrom}
	if err := cmp.Or(c.validate(), o.validateFor(SymbolOptions{})); err != nil {
		return f, f.fail("bad-input", "%v", err)
	}
	series := returns.ScreenCurrency(history, date, "calibrate", false)
	if err := f.takeSpot(history, series.Patience()); err != nil {
		return f, err
	}
	// An exchange rate has no dividend or split to be adjusted for.
	f.Findings = slices.DeleteFunc(f.Findings, func(f market.Finding) bool { return f.Code == "adjusted-spot" })
	lambda := cmp.Or(c.Lambda, currencyLambda)
	if c.VolFrom == Stated {
		f.takeStatedVol(c.asSymbol())
	} else if !f.takeAsPeg(history, lambda) {
		if err := f.estimateVol(series, lambda); err != nil {
			return f, err
		}
	}
	if n := len(c.VolCurve); n > 0 {
		f.LastQuoted = c.VolCurve[n-1].Maturity
	}
	f.Asset.Vol = grade(f.Asset.Vol, f.LastQuoted, c.LongVol, o.LongEnd.Years)
	return f, nil
}

// An exchange rate is pegged if its last year of closes spans under pegBand of it, and has at least pegDays between
// its ends. Hong Kong's band is 1.3% wide, and a floating rate seldom keeps within it for a quarter.
const (
	pegBand = 0.015
	pegDays = 90
)

// takeAsPeg gives a pegged rate the vol of its closes as they stand, and reports whether it is one. A share's screening
// would take its days without a move for rows that were filled in. A rate that never moves is pegged on a short history too.
func (f *Fit) takeAsPeg(history market.History, lambda float64) bool {
	var dates []market.Date
	var prices []float64
	for _, c := range history.Closes {
		price := cmp.Or(c.Traded, c.Adjusted)
		isNext := len(dates) == 0 || c.Date > dates[len(dates)-1]
		if isNext && c.Date <= f.Date && c.Date >= f.Date.AddMonths(-12) && positive(price) {
			dates, prices = append(dates, c.Date), append(prices, price)
		}
	}
	if len(dates) <= leastReturns {
		return false
	}
	width := slices.Max(prices)/slices.Min(prices) - 1
	if width > pegBand || width > 0 && int(dates[len(dates)-1]-dates[0]) < pegDays {
		return false
	}
	var daily, days []float64
	for i := 1; i < len(dates); i++ {
		daily, days = append(daily, math.Log(prices[i]/prices[i-1])*returns.Scale(dates[i-1], dates[i])), append(days, 1)
	}
	vol, _ := ewmaVol(daily, days, lambda)
	f.Asset.Vol = market.FlatVol(vol)
	f.find(market.Note, "pegged", 0, "its rate has kept within %.2f%% since %s, as a peg does, and its vol is that of those days, %.2f%%: "+
		"state a vol under calibrate.currencies to allow for the peg's breaking", 100*width, dates[0], 100*vol)
	return true
}
