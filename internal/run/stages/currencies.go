package stages

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// A marketFitter calibrates what belongs to no one symbol.
type marketFitter struct {
	demand   Demand
	quotes   Quotes
	settings config.Settings
	out      stored.Calibration
	findings []market.Finding
}

// errNotNeeded keeps another book, as in an explain, from being priced on what a run did without.
var errNotNeeded = errors.New("no contract of this run's book needed it, so it was not read")

// fitMarket returns a calibration with the curves, the currencies and the rate model, but no symbol.
func fitMarket(d Demand, q Quotes, s config.Settings) (stored.Calibration, []market.Finding, error) {
	f := marketFitter{demand: d, quotes: q, settings: s, out: stored.Calibration{Fits: []calibrate.Fit{}}}
	own, err := f.curve("", q.Yields, s.Calibrate.Curve)
	switch {
	case err == nil:
		f.out.Yields, f.out.Rates, f.out.MarketRates = own.Yields, own.Rates, own.MarketRates
	case hasCurrencies(s):
		f.miss(resolve.CurveInput, "", err)
	case !errors.Is(err, errNotNeeded):
		f.out.Yields = q.Yields
		return f.out, nil, err
	}
	for _, code := range d.Currencies {
		c, err := f.curve(code, q.ForeignYields[code], s.Calibrate.Currency(code).Curve)
		f.miss(resolve.CurveInput, code, err)
		c.Fit, err = f.exchangeRate(code)
		f.miss(resolve.ExchangeRateInput, code, err)
		f.out.Currencies = append(f.out.Currencies, c)
	}
	if s.Calibrate.RateModel != nil {
		f.miss(resolve.RateModelInput, "", f.rateModel(marketRates(own)))
	}
	return f.out, f.findings, nil
}

// miss records that an input is lacking, unless cause is nil. Gathering has already reported a gap.
func (f *marketFitter) miss(kind resolve.InputKind, code string, cause error) {
	if cause == nil {
		return
	}
	name := cmp.Or(code, f.settings.Market.Currency)
	message := fmt.Sprintf("%s: %v", name, cause)
	if _, named := errors.AsType[gapError](cause); !named {
		message = fmt.Sprintf("%s has no %s: %v", name, kind, cause)
		if f.demand.needs(kind, code) {
			f.findings = append(f.findings, market.Finding{
				Stage: "calibrate", Severity: market.Failure, Code: "missing-input", Symbol: code, Message: message,
			})
		}
	}
	f.out.Missing = append(f.out.Missing, resolve.Missing{Input: resolve.Input{Kind: kind, Currency: code}, Cause: message})
}

// A gapError is the cause of a [Gap].
type gapError string

func (e gapError) Error() string { return string(e) }

func (q Quotes) gapError(kind fetch.Kind, symbol string) error {
	if cause := q.Gap(kind, symbol); cause != "" {
		return gapError(cause)
	}
	return nil
}

// marketRates returns the curve that a currency's options are quoted on.
func marketRates(c stored.CurrencyFit) market.RateCurve {
	if c.MarketRates != nil {
		return c.MarketRates
	}
	return c.Rates
}

// curve makes a currency's zero curve, and adjusts it as the settings say. With an error, the result has only its code.
func (f *marketFitter) curve(code string, yields market.Yields, adjustment *calibrate.CurveOptions) (stored.CurrencyFit, error) {
	c := stored.CurrencyFit{Code: code}
	if !f.demand.needs(resolve.CurveInput, code) {
		return c, errNotNeeded
	}
	if err := f.quotes.gapError(fetch.Rates, code); err != nil {
		return c, err
	}
	if own := f.settings.Market.Currency; code == "" && yields.Currency != "" && yields.Currency != own {
		return c, fmt.Errorf("the rate curve is in %s but market.currency is %s: correct one of them", yields.Currency, own)
	}
	quoted, err := f.settings.Calibrate.Rates(yields)
	if err != nil {
		return c, fmt.Errorf("the rate curve: %w", err)
	}
	adjusted, findings, err := adjustment.Apply(quoted, yields.Basis)
	if err != nil {
		return c, fmt.Errorf("the rate curve: %w", err)
	}
	for _, finding := range findings {
		finding.Symbol = code
		f.findings = append(f.findings, finding)
	}
	c.Yields, c.Rates = yields, adjusted
	if !slices.Equal(quoted, adjusted) {
		c.MarketRates = quoted
	}
	return c, nil
}

// exchangeRate fits a currency's price. If only its vol cannot be had, the fit has the spot, which is all that a total needs.
func (f *marketFitter) exchangeRate(code string) (*calibrate.Fit, error) {
	date, overrides := f.demand.Date, f.settings.Overrides
	history, err := f.exchangeHistory(code)
	if err != nil {
		return nil, err
	}
	// The reader has judged the last rate's age.
	last := history.Closes[len(history.Closes)-1]
	fit, volErr := calibrate.Currency(history, last.Date, f.settings.Calibrate)
	if volErr != nil {
		fit = calibrate.Fit{Asset: market.Asset{Symbol: code, Spot: last.Traded}, Method: calibrate.CloseOnly}
	}
	fit.Date = date
	if fit, err = fit.Override(overrides); err != nil {
		return nil, err
	}
	if len(fit.Asset.Vol) == 0 {
		f.miss(resolve.ExchangeVolInput, code, volErr)
	}
	f.findings = append(f.findings, fit.Findings...)
	return &fit, nil
}

// exchangeHistory returns a currency's prices. Without any, an override of its spot stands for the day's.
func (f *marketFitter) exchangeHistory(code string) (market.History, error) {
	history, s := f.quotes.Exchange[code], f.settings
	var stated []market.Close
	for i, o := range s.Overrides {
		if !o.InForce(code, f.demand.Date) {
			continue
		}
		if o.Dividend != nil {
			return history, fmt.Errorf("overrides[%d].dividend: a currency earns its own curve: remove it, and see market.currencies", i)
		}
		if o.Spot == nil {
			continue
		}
		err := currency.Check(f.demand.Date, code, s.Market.Currency, *o.Spot)
		if n := len(history.Closes); n > 0 && currency.Inverts(*o.Spot, history.Closes[n-1].Traded) {
			err = fmt.Errorf("%.6g looks inverted, as the market's price of one %s is %.6g", *o.Spot, code, history.Closes[n-1].Traded)
		}
		if err != nil && !allowsUnusualFX(code, s) {
			return history, fmt.Errorf("overrides[%d].spot: %w; if it is right, set allow_unusual_fx under market.currencies", i, err)
		}
		stated = []market.Close{{Date: f.demand.Date, Adjusted: *o.Spot, Traded: *o.Spot}}
	}
	switch {
	case len(history.Closes) > 0:
		return history, nil
	case stated != nil:
		return market.History{Symbol: code, Closes: stated}, nil
	}
	return history, cmp.Or(f.quotes.gapError(fetch.FX, code), errors.New("its source has none"))
}

// rateModel states or fits the short rate, on the run's curve, which may be nil.
func (f *marketFitter) rateModel(rates market.RateCurve) error {
	switch {
	case !f.demand.needs(resolve.RateModelInput, ""):
		return errNotNeeded
	case rates == nil:
		return nil // every contract that needs the model needs the curve, and is refused for that
	}
	if err := f.quotes.gapError(fetch.Swaptions, ""); err != nil {
		return err
	}
	fit, err := f.settings.Calibrate.RateModel.Fit(f.quotes.swaptions, rates)
	if err == nil {
		f.out.RateModel, f.findings = &fit, append(f.findings, fit.Findings...)
	}
	return err
}

// Lacks returns those of a calibration's missing inputs that a placed demand needs.
func (d Demand) Lacks(c stored.Calibration) []resolve.Missing {
	return slices.DeleteFunc(slices.Clone(c.Missing), func(m resolve.Missing) bool { return !d.needs(m.Kind, m.Currency) })
}
